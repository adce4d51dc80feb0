"""A study in prose: the paragraph for a paper's methods section."""

from collections.abc import Iterator, Sequence

from neurofold.data.preprocessing.axes import ppm_of
from neurofold.data.preprocessing.channels import select
from neurofold.data.preprocessing.cleaning import plan_cleaning
from neurofold.evaluation.summary import Summary
from neurofold.quality.record import FRAME_S
from neurofold.report.presentation import presentation_of
from neurofold.report.results import Results
from neurofold.report.wording import listed
from neurofold.study.spec import Choice
from neurofold.version import __version__


def example(results: Results) -> str:
    """What the model takes in."""
    spec, channels = results.study.preprocessing, results.final.info.channels
    if (ppm := ppm_of(spec)) is not None:
        return f"one spectrum of {len(ppm)} points, from {ppm[0]:.2f} to {ppm[-1]:.2f} ppm"
    named = "one channel" if spec.per_channel or len(channels) == 1 else f"the channels {listed(channels)}"
    return f"{spec.window_s:g} s of {named} at {spec.rate_hz:g} Hz"


def methods(results: Results, summary: Summary) -> str:
    """It states what was done, and nothing of what was found."""
    own = presentation_of(results).methods(summary)
    parts = (
        _data(results, own.labels),
        _preprocessing(results),
        _training(results, own.training),
        _testing(results, own.testing),
    )
    return " ".join(sentence for part in parts for sentence in part if sentence)


def _steps(lead: str, choices: Sequence[Choice]) -> str:
    return f"{lead} {', then '.join(choice.prose() for choice in choices)}." if choices else ""


def _data(results: Results, labels: str) -> Iterator[str]:
    cohort = results.cohort
    recordings = f"{len(cohort.members)} {'simulated recordings' if cohort.simulated else 'recordings'}"
    if cohort.has_subjects:
        recordings += f" of {len({member.subject for member in cohort.members})} subjects"
    yield f"We analysed {recordings}, {labels}, with neurofold {__version__}."
    if cohort.excluded:
        yield f"A further {len(cohort.excluded)} failed the quality checks and were excluded."


def _preprocessing(results: Results) -> Iterator[str]:
    spec, dropped = results.study.preprocessing, sum(shard.dropped for shard in results.shards.values())
    if spec.skip_s:
        yield f"The first {spec.skip_s:g} s of each recording were left out."
    if spec.max_duration_s:
        yield f"At most {spec.max_duration_s:g} s of each were used."
    eeg = [member.facts for member in results.cohort.members if member.facts.channels]
    if cleaned := sum(bool(plan_cleaning(select(f.channels, spec), f.quality, spec).rows) for f in eeg):
        yield (
            f"We cleaned {cleaned} of the recordings: wherever a scalp electrode was flat, clipped, missing, "
            f"noisy or unrelated to the others in a frame of {FRAME_S} s, it was replaced by a "
            "spherical-spline estimate from the rest."
        )
    yield _steps("The continuous signal was processed by", spec.signal)
    stride = f", taken every {spec.stride_s or spec.window_s:g} s" if ppm_of(spec) is None else ""
    yield f"Each example was {example(results)}{stride}."
    if dropped:
        yield f"We dropped {dropped} examples for lost signal."
    yield _steps("Examples were transformed by", spec.segment)


def _training(results: Results, own: list[str]) -> Iterator[str]:
    study, spec = results.study, results.study.training
    yield f"The model was {study.model.prose()}."
    yield f"It was fitted by {spec.strategy.prose()}."
    yield _steps("Training examples were augmented by", spec.augmentations)
    yield from own
    if results.final.table("history") is not None:
        stopping = ""
        if spec.patience and spec.validation_share:
            stopping = (
                f", stopping after {spec.patience} epochs without a better loss on "
                f"{spec.validation_share:.0%} of the training data that was set aside"
            )
        yield (
            f"Networks were trained with AdamW (learning rate {spec.learning_rate:g}, {spec.schedule} "
            f"schedule, weight decay {spec.weight_decay:g}, batches of {spec.batch_size}) for up to "
            f"{spec.epochs} epochs{stopping}."
        )
    if study.search:
        yield f"Settings were chosen on inner folds by {study.search.prose()}."


def _testing(results: Results, own: list[str]) -> Iterator[str]:
    study, unit = results.study, results.cohort.unit
    apart = (
        f"no {unit} was in both the training and the test data of a fold"
        if study.folds.unseen_subjects
        else "the test data were other times of the subjects trained on"
    )
    yield f"We tested by {study.folds.prose()}; {apart}."
    spared = max(len(o.fold.train_subjects) - len({p.subject for p in o.fold.train}) for o in results.folds)
    if spared:
        yield (
            f"Up to {spared} training {unit}s of a fold, chosen by lot, were not fitted, so that all folds "
            f"fitted the same number of each {'class' if results.classes else 'stratum'}."
        )
    if not results.cohort.has_subjects:
        yield "Subjects were not known, so recordings of one subject may lie in several folds."
    if results.level != "segment":
        yield f"The score of a {results.level} was {study.evaluation.pooling.prose()}."
    yield from own
    yield f"The random seed was {study.seed}."
