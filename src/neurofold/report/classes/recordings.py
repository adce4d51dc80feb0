"""How a detector's answers for whole recordings fared."""

import pandas as pd

from neurofold.evaluation.answers import answered
from neurofold.evaluation.calibrating import is_detector
from neurofold.evaluation.calibration import answer_level
from neurofold.evaluation.event_rule import EventRule, background, slots
from neurofold.evaluation.intervals import MIN_SUBJECTS, proportion
from neurofold.evaluation.pooling import counted
from neurofold.report.results import Results
from neurofold.report.section import Section, Table
from neurofold.report.wording import span

TITLE = "Answers for whole recordings"
NAMES = {
    "with_events": "Recordings with a marked event",
    "without_events": "Recordings without any",
    "background": "All recordings, with their marked events cut out",
}


def describe(rule: EventRule, event: str) -> str:
    """The rule in words."""
    return (
        f"A recording is labelled '{event}' if it has more segments with a score of {rule.threshold:g} or "
        f"more than false detections would give in {1 - rule.alpha:.0%} of recordings of its length. Those "
        f"came at {rule.false_per_hour:.3g} an hour in the training subjects."
    )


def section(results: Results) -> Section:
    """Empty unless the model is a detector. Each fold uses the rule of its own training subjects."""
    study, level, event = results.study, answer_level(list(results.levels)), results.classes[-1]
    rule = results.calibration and results.calibration.events
    if not rule and not is_detector(results.predictions, study, level):
        return Section(TITLE, [])
    table, quiet = results.answers["recording"], []
    for outcome in results.folds:
        rows = counted(results.predictions[results.predictions["fold"] == outcome.fold.name])
        rows = background(slots(rows)) if len(rows) else rows
        if len(rows):
            quiet.append(answered(rows, "recording", study, outcome.calibration(study, level)))
    parts = table[table["label"] > 0], table[table["label"] == 0], pd.concat(quiet or [table[:0]])
    values, lines = {}, []
    for (key, name), part in zip(NAMES.items(), parts, strict=True):
        called = part["answer"] > 0
        enough = study.evaluation.resamples and part["subject"].nunique() >= MIN_SUBJECTS
        bounds = list(proportion(called, part["subject"]).bounds()) if enough else None
        values[key] = {"count": len(part), "called": int(called.sum()), "interval": bounds}
        lines.append((name, len(part), int(called.sum()), span(bounds)))
    text = (
        f"{describe(rule, event)} Its probability is a measure of that evidence, and is not calibrated."
        if rule
        else "This model has no rule for whole recordings, and labels one by its highest segment."
    )
    caption = (
        "The last row stands in for recordings without events where the cohort has few. Recordings much "
        "longer than these, or with sleep or artefacts that these lack, were not tested."
    )
    shown = pd.DataFrame(
        lines, columns=["Held out", "Count", f"Labelled '{event}'", "95% interval of that share"]
    )
    return Section(TITLE, [text, Table(shown, caption)], {"rule": rule and rule.model_dump(), **values})
