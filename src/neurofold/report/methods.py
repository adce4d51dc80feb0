"""A study in prose: the paragraph for a paper's methods section."""

from collections.abc import Sequence

from neurofold.data.preprocessing.axes import ppm_of
from neurofold.evaluation.summary import Summary
from neurofold.report.results import Results
from neurofold.report.wording import listed
from neurofold.study.spec import Choice
from neurofold.version import __version__

BALANCE = {
    "weights": "weighted equally",
    "oversample": "drawn equally often",
    "none": "left as common as they are",
}


def example(results: Results) -> str:
    """What the model takes in."""
    spec, channels = results.study.preprocessing, results.final.info.channels
    if (ppm := ppm_of(spec)) is not None:
        return f"one spectrum of {len(ppm)} points, from {ppm[0]:.2f} to {ppm[-1]:.2f} ppm"
    named = "one channel" if spec.per_channel or len(channels) == 1 else f"the channels {listed(channels)}"
    return f"{spec.window_s:g} s of {named} at {spec.rate_hz:g} Hz"


def methods(results: Results, summary: Summary) -> str:
    """It states what was done, and nothing of what was found."""
    parts = (_data(results), _preprocessing(results), _training(results), _testing(results, summary))
    return " ".join(sentence for part in parts for sentence in part if sentence)


def _steps(lead: str, choices: Sequence[Choice]) -> str:
    return f"{lead} {', then '.join(choice.prose() for choice in choices)}." if choices else ""


def _data(results: Results) -> list[str]:
    cohort = results.cohort
    subjects = f" of {len({member.subject for member in cohort.members})} subjects" * cohort.has_subjects
    return [
        f"We analysed {len(cohort.members)}{' simulated' * cohort.simulated} recordings{subjects}, in the "
        f"classes {listed(cohort.classes)}, with neurofold {__version__}.",
        f"A further {len(cohort.excluded)} failed the quality checks and were excluded."
        * bool(cohort.excluded),
    ]


def _preprocessing(results: Results) -> list[str]:
    spec, dropped = results.study.preprocessing, sum(shard.dropped for shard in results.shards.values())
    timed = ppm_of(spec) is None
    return [
        f"The first {spec.skip_s:g} s of each recording were left out." * bool(spec.skip_s),
        f"At most {spec.max_duration_s:g} s of each were used." if spec.max_duration_s else "",
        _steps("The continuous signal was processed by", spec.signal),
        f"Each example was {example(results)}"
        + f", taken every {spec.stride_s or spec.window_s:g} s" * timed
        + ".",
        f"We dropped {dropped} examples for lost signal." * bool(dropped),
        _steps("Examples were transformed by", spec.segment),
    ]


def _training(results: Results) -> list[str]:
    study, spec = results.study, results.study.training
    stepwise = results.final.table("history") is not None
    stopping = (
        f", stopping after {spec.patience} epochs without a better loss on {spec.validation_share:.0%} of "
        "the training data that was set aside"
    )
    return [
        f"The model was {study.model.prose()}.",
        f"It was fitted by {spec.strategy.prose()}.",
        _steps("Training examples were augmented by", spec.augmentations),
        f"Classes were {BALANCE[spec.balance]}.",
        "Within a class, subjects counted alike." * spec.equal_subjects,
        (
            f"Networks were trained with AdamW (learning rate {spec.learning_rate:g}, {spec.schedule} "
            f"schedule, weight decay {spec.weight_decay:g}, batches of {spec.batch_size}) for up to "
            f"{spec.epochs} epochs{stopping * bool(spec.patience and spec.validation_share)}."
        )
        * stepwise,
        f"Settings were chosen on inner folds by {study.search.prose()}." if study.search else "",
    ]


def _testing(results: Results, summary: Summary) -> list[str]:
    study, unit = results.study, "subject" if results.cohort.has_subjects else "recording"
    spared = max(len(o.fold.train_subjects) - len({p.subject for p in o.fold.train}) for o in results.folds)
    apart = (
        f"no {unit} was in both the training and the test data of a fold"
        if study.folds.unseen_subjects
        else "the test data were other times of the subjects trained on"
    )
    return [
        f"We tested by {study.folds.prose()}; {apart}.",
        f"Up to {spared} training {unit}s of a fold, chosen by lot, were not fitted, so that all folds "
        "fitted the same number of each class." * bool(spared),
        "Subjects were not known, so recordings of one subject may lie in several folds."
        * (unit != "subject"),
        f"The score of a {results.level} was {study.evaluation.pooling.prose()}."
        * (results.level != "segment"),
        "Calibration and any operating threshold were fitted on training data alone."
        * summary.evidence["answers"]["calibrated"],
        "Accuracy, sensitivity and specificity are those of the answers under that calibration and threshold."
        * summary.evidence["answers"]["calibrated"],
        f"The 95% intervals take {unit}s as the unit: Clopper-Pearson for proportions of {unit}s, and for "
        "other figures a beta interval from the cluster-robust variance (DeLong's for the AUC) that allows "
        f"for one further {unit} of the worst or best outcome." * bool(study.evaluation.resamples),
        f"The random seed was {study.seed}.",
    ]
