"""What the final model is and how it came about, in words, from what its fit stored."""

from collections.abc import Iterator

import pandas as pd

from neurofold.models.blend.options import BlendModel
from neurofold.report.data_used import recordings_in_words, roles_in, trained_on
from neurofold.report.results import Results
from neurofold.report.wording import listed, metric_name, several
from neurofold.study.spec import in_words
from neurofold.training.blend.members import share_names
from neurofold.training.search.options import InnerSearch, Range


def model(results: Results) -> Iterator[str]:
    """Its parts, and its data."""
    study, final = results.final_study, results.final
    blend, parameters = final.table("blend"), final.info.facts["parameters"]
    if blend is None:
        size = f"; it had {parameters:,} parameters" if parameters else ""
        yield f"The final model was {study.model.prose()}{size}."
    else:
        yield from _blend(results, blend)
    yield f"It was trained on {trained_on(results)}."
    roles, inner = roles_in(final), final.table("inner")
    aside = roles[roles["role"] == "validation"]
    # A blend reads only so many examples, and scores each of those on an inner fold.
    given = roles["examples"].sum() - aside["examples"].sum()
    read = given if blend is None or inner is None else len(inner)
    yield f"They gave {several(given, 'training example')}" + (
        f", of which it read {read:,}." if read < given else "."
    )
    if len(aside):
        shared = aside["subject"].isin(roles.loc[roles["role"] == "train", "subject"]).any()
        source = "blocks of time" if shared else recordings_in_words(results, aside["recording"])
        use = " for validation" if blend is None else ", which the blend did not use"
        yield f"We set aside {several(aside['examples'].sum(), 'example')} from {source}{use}."


def _blend(results: Results, table: pd.DataFrame) -> Iterator[str]:
    spec = results.final_study.model
    candidates = spec.candidates if isinstance(spec, BlendModel) else (spec,)
    prose = {name: one.prose() for name, one in zip(share_names(candidates), candidates, strict=True)}
    folds, parts, chosen = table["inner_folds"].iloc[0], [], []
    for name, share, penalty in table[["candidate", "share", "penalty"]].itertuples(index=False):
        details = [f"share {share:.2f}"] if len(table) > 1 else []
        if pd.notna(penalty):
            details.append(f"ridge penalty {penalty:g}")
        elif folds:
            details.append(f"the mean of {folds} networks, one from each inner fold")
        parts.append(prose[name] + (f" ({', '.join(details)})" if details else ""))
    yield f"The final model was {'a blend of: ' if len(parts) > 1 else ''}{'; '.join(parts)}."
    if penalties := table["penalty"].count():
        chosen.append("penalties" if penalties > 1 else "penalty")
    if len(table) > 1:
        chosen.append("shares")
    if chosen:
        how = f"by {folds}-fold inner cross-validation" if folds else "on its training data"
        yield f"Each model chose its own {listed(chosen)} {how}."


def descent(results: Results) -> Iterator[str]:
    """The epochs that were run, for a model that has a network."""
    spec, history = results.final_study.training, results.final.table("history")
    if history is None:
        return
    watched = "validation_loss" in history
    settings = [f"learning rate {spec.learning_rate:g}"]
    if history["learning_rate"].nunique() > 1:
        settings.append(f"{spec.schedule} schedule")
    settings += [f"weight decay {spec.weight_decay:g}", f"batch size up to {spec.batch_size}"]
    if spec.epoch_size:
        settings.append(f"at most {spec.epoch_size:,} drawn per epoch")
    yield f"Training ran with AdamW ({', '.join(settings)}) for {several(len(history), 'epoch')}."
    if len(history) < spec.epochs:
        yield f"It stopped after {spec.patience} epochs without a better validation loss."
    if watched and spec.patience:
        kept = history.loc[history["kept"], "epoch"].item()
        yield f"The weights of epoch {kept}, which had the lowest validation loss, were kept."


def search(results: Results) -> Iterator[str]:
    """What was tried, and what the final model took."""
    spec, final = results.study.search, results.final
    if spec is None:
        return
    how, trials = spec.prose(), final.table("trials")
    if isinstance(spec, InnerSearch) and trials is not None:
        tried = "; ".join(
            f"{_setting(key)} {values.prose() if isinstance(values, Range) else in_words(values, 'or')}"
            for key, values in spec.space.items()
        )
        how += (
            f" of {several(len(trials), 'trial')}, judged on {trials['inner_folds'].max()} inner folds by "
            f"{metric_name(spec.metric, results.classes)}, over: {tried}"
        )
    yield f"Settings were chosen by {how}."
    if chosen := final.info.facts["chosen"]:
        taken = "; ".join(f"{_setting(key)} {in_words(value)}" for key, value in chosen.items())
        yield f"The final model took: {taken}."
    yield (
        "The search was repeated within each fold's training data, so the figures are of models whose "
        "settings may differ from those given here."
    )


def _setting(key: str) -> str:
    words = key.removeprefix("preprocessing.").removeprefix("training.").removesuffix(".name")
    return words.replace(".", " ").replace("_", " ")
