"""The paragraph for a paper's methods section, from the final model and the examples that were used."""

from collections.abc import Iterator, Sequence

from neurofold.data.cohort import Member
from neurofold.data.preprocessing.axes import ppm_of
from neurofold.data.preprocessing.channels import select
from neurofold.data.preprocessing.cleaning import plan_cleaning
from neurofold.data.preprocessing.shards import ensure_shard
from neurofold.evaluation.pooling import EVENT_LEVEL, counted
from neurofold.evaluation.summary import Summary
from neurofold.quality.record import FRAME_S
from neurofold.report import model_fitted
from neurofold.report.data_used import left_out, recordings_in_words, tested, used
from neurofold.report.evidence import added_value
from neurofold.report.presentation import presentation_of
from neurofold.report.results import Results
from neurofold.report.wording import listed, several
from neurofold.study.schema import Study
from neurofold.study.spec import Choice
from neurofold.training.strategies.options import PlainStrategy
from neurofold.version import __version__


def example(results: Results) -> str:
    """What the model takes in."""
    spec, channels = results.final_study.preprocessing, results.final.info.channels
    if (ppm := ppm_of(spec)) is not None:
        return f"one spectrum of {len(ppm)} points, from {ppm[0]:.2f} to {ppm[-1]:.2f} ppm"
    if spec.frames:
        context = "with the time before it" if spec.causal else "amid the time around it"
        return f"{spec.window_s:g} s of all of a recording's EEG channels, {context}"
    named = "one channel" if spec.per_channel or len(channels) == 1 else f"the channels {listed(channels)}"
    return f"{spec.window_s:g} s of {named} at {spec.rate_hz:g} Hz"


def methods(results: Results, summary: Summary) -> str:
    """It states what was done, and nothing of what was found."""
    return " ".join(method_parts(results, summary).values())


def method_parts(results: Results, summary: Summary) -> dict[str, str]:
    """The same paragraph by topic."""
    own = presentation_of(results).methods(summary)
    parts = {
        "data": _data(results, own.labels),
        "preprocessing": _preprocessing(results),
        "training": _training(results, own.training),
        "testing": _testing(results, own.testing),
    }
    return {topic: " ".join(filter(None, sentences)) for topic, sentences in parts.items()}


def _steps(lead: str, choices: Sequence[Choice], study: Study) -> str:
    steps = [text for choice in choices if (text := choice.prose_in(study))]
    return f"{lead} {', then '.join(steps)}." if steps else ""


def _data(results: Results, labels: str) -> Iterator[str]:
    names, spec = {member.name for member in used(results)}, results.study.labels
    noun = "simulated recording" if results.cohort.simulated else "recording"
    yield f"We analysed {recordings_in_words(results, names, noun)}, {labels}, with neurofold {__version__}."
    # A plug-in's options may name the cohort's files, and the model card travels.
    if spec.is_built_in() or spec.phrase:
        yield f"Examples were labelled {spec.prose()}."
    if spec.rename:
        yield f"We counted {listed([f'any {old!r} as {new!r}' for old, new in spec.rename.items()])}."
    yield from left_out(results)


def _preprocessing(results: Results) -> Iterator[str]:
    study, members = results.final_study, used(results)
    spec = study.preprocessing
    if (ppm := ppm_of(spec)) is None:
        yield from _continuous(study, members)
    stride = f", taken every {spec.stride_s or spec.window_s:g} s" if ppm is None else ""
    yield f"Each example was {example(results)}{stride}."
    shards = [results.shards[member.name] for member in members]
    if spec != results.study.preprocessing:
        shards = [ensure_shard(results.workspace, study, one, arrays=False).summary() for one in members]
    if dropped := sum(shard.dropped for shard in shards):
        cause = "for lost signal" if ppm is None else "as unusable"
        yield f"We dropped {several(dropped, 'example')} of these recordings {cause}."
    yield _steps("Examples were transformed by", spec.segment, study)


def _continuous(study: Study, members: Sequence[Member]) -> Iterator[str]:
    spec = study.preprocessing
    if spec.skip_s:
        yield f"The first {spec.skip_s:g} s of each recording were left out."
    if spec.max_duration_s:
        yield f"At most {spec.max_duration_s:g} s of each recording were used."
    selections = [(select(one.facts.channels, spec), one.facts.quality) for one in members]
    if estimated := sum(bool(selection.repair.causes) for selection, _ in selections):
        yield f"In {several(estimated, 'recording')}, bad or missing electrodes were interpolated."
    plans = [plan_cleaning(selection, quality, spec) for selection, quality in selections]
    if cleaned := sum(bool(plan.rows) and any(plan.bad.values()) for plan in plans):
        yield (
            f"We cleaned {cleaned} of the recordings: wherever a scalp electrode was flat, clipped, missing, "
            f"noisy or unrelated to the others in a frame of {FRAME_S} s, it was replaced by a "
            "spherical-spline estimate from the rest."
        )
    steps = _steps("The continuous signal was processed by", spec.signal, study)
    yield steps.replace("zero-phase", "causal") if spec.causal else steps


def _training(results: Results, own: list[str]) -> Iterator[str]:
    study, final = results.final_study, results.final
    spec, views = study.training, study.preprocessing.views
    yield from model_fitted.model(results)
    if views:
        yield f"The training examples include {several(len(views), 'further view')} of each recording."
    if spec.max_duration_s:
        yield f"Training drew on at most {spec.max_duration_s:g} s of each recording, the earliest."
    if spec.max_blocks:
        blocks = f"blocks of {spec.block_s:g} s" if spec.block_s else "tenths of a recording"
        yield f"Training drew on at most {spec.max_blocks} random {blocks} per subject and class."
    strategy = spec.strategy.prose_in(study)
    # Ridges and support vector machines have their own solvers.
    if strategy != PlainStrategy.phrase or (
        final.table("history") is not None and final.table("blend") is None
    ):
        yield f"The model was fitted by {strategy}."
    yield _steps("Training examples were augmented by", spec.augmentations, study)
    yield from own
    yield from model_fitted.descent(results)
    yield from model_fitted.search(results)
    yield added_value.method(study)


def _testing(results: Results, own: list[str]) -> Iterator[str]:
    study, unit = results.study, results.cohort.unit
    apart = (
        f"no {unit} was in both the training and the test data of a fold"
        if study.folds.unseen_subjects
        else "the test data were other times of the subjects trained on"
    )
    yield f"We tested by {study.folds.prose()}; {apart}."
    rows = counted(results.predictions[["recording", "label", "control"]])
    examples = several(len(rows), "held-out example")
    yield f"The figures rest on {examples} from {recordings_in_words(results, tested(results))}."
    for label, name in enumerate(results.classes):
        names = rows.loc[rows["label"] == label, "recording"]
        yield f"'{name}' had {len(names):,} of them, from {recordings_in_words(results, set(names))}."
    spared = max(len(o.fold.train_subjects) - len({p.subject for p in o.fold.train}) for o in results.folds)
    if spared:
        yield (
            f"Up to {spared} training {unit}s of a fold, chosen by lot, were not fitted, so that all folds "
            f"fitted the same number of each {'class' if results.classes else 'stratum'}."
        )
    if not results.cohort.has_subjects:
        yield "Subjects were not known, so recordings of one subject may lie in several folds."
    if results.level not in ("segment", EVENT_LEVEL):
        yield f"The score of a {results.level} was {study.evaluation.pooling.prose()}."
    yield from own
    yield f"The random seed was {study.seed}."
