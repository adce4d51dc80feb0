"""Figures in words."""

from collections.abc import Sequence

from neurofold.evaluation.summary import Answered, Level

METRIC_NAMES = {
    "auc": "AUC",
    "accuracy": "Accuracy",
    "balanced_accuracy": "Balanced accuracy",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "precision": "Precision",
    "f1": "F1",
    "mcc": "MCC",
    "average_precision": "Precision-recall area",
    "false_per_day": "False alarms a day",
    "concordance": "Concordance",
    "integrated_brier": "Integrated Brier score",
    "brier_skill": "Brier skill",
    "mae": "MAE",
    "rmse": "RMSE",
    "r": "Correlation",
    "r2": "R\N{SUPERSCRIPT TWO}",
}
CHECK_NAMES = {
    "read_fault": "Faults in reading the file",
    "label_fault": "Faults in its labels",
    "copy_fault": "Copies of it in the cohort",
    "modality_fault": "Data of the other modality",
    "channel_fault": "Channels missing or doubled",
    "usability_fault": "Signs that it is no usable recording",
    "beyond_repair": "Share of the time that is beyond repair",
    "flat_share": "Share that is flat or clipped",
    "missing_share": "Share that is missing",
    "duration_s": "Length (s)",
    "rate_hz": "Sampling rate (Hz)",
    "amplitude_uv": "Amplitude (\N{MICRO SIGN}V)",
    "high_ppm": "Start of the axis (ppm)",
    "low_ppm": "End of the axis (ppm)",
}


BY_HIGHEST_SCORE = "The model's figures here count the highest uncalibrated score, and not its answers."
OF_THE_POSITIVE_CLASS = {"sensitivity", "precision", "f1", "average_precision"}


def metric_name(metric: str, classes: Sequence[str]) -> str:
    """With the class that it is of, where there are two and that decides its value."""
    if len(classes) == 2 and metric in OF_THE_POSITIVE_CLASS:
        return f"{METRIC_NAMES[metric]} for '{classes[1]}'"
    return METRIC_NAMES[metric]


def number(value: float | None, digits: int = 2) -> str:
    """A metric, or a dash where it is undefined."""
    return "\N{EN DASH}" if value is None else f"{value:.{digits}f}"


def interval(level: Level | Answered, metric: str) -> str:
    """A metric's 95% interval, or nothing."""
    return span(level.intervals.get(metric))


def span(bounds: Sequence[float] | None) -> str:
    """Two bounds, or nothing."""
    return f"{bounds[0]:.2f} to {bounds[1]:.2f}" if bounds else ""


def with_interval(level: Level | Answered, metric: str) -> str:
    """A metric, with its interval in brackets."""
    bounds = interval(level, metric)
    return number(level.metrics[metric], 3) + (f" ({bounds})" if bounds else "")


def listed(names: tuple[str, ...] | list[str]) -> str:
    """Names as in a sentence."""
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def several(count: int, one: str) -> str:
    """A count with its noun."""
    return f"{count:,} {one if count == 1 else one + 's'}"


def percent(probability: float) -> str:
    """No model is certain, so rounding never makes it seem so."""
    return ">99%" if probability > 0.99 else "<1%" if probability < 0.01 else f"{probability:.0%}"


def positive_note(classes: Sequence[str]) -> str:
    """The sentence that goes with a sensitivity or a specificity."""
    if len(classes) == 2:
        return f"'{classes[1]}' is the positive class."
    return "Each class is the positive one in turn, and the figures are averaged."
