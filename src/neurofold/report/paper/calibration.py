"""The calibration slope and intercept of the held-out answers."""

import pandas as pd

from neurofold.report.results import Results
from neurofold.report.section import Section, Table

TITLE = "Calibration slope and intercept"
READING = (
    "The truth was regressed on the held-out answers: on a number itself, on a probability's log odds, or on "
    "a survival curve's log hazard. The ideal slope is 1: below it the answers are too extreme, and above it "
    "too timid. The intercept is fitted with the slope held at 1, and is ideally 0: above it the number, "
    "probability or hazard is too low on average."
)
NO_SLOPE = "There is no slope where the answers are all alike, or separate the classes without a mistake."


def section(results: Results) -> Section:
    """Empty for a kind of target that has no such line."""
    level = results.answer_level if results.answers else ""
    lines = results.scoring.calibration_lines(results.answers[level]) if level else {}
    if not lines:
        return Section(TITLE, [])
    if not results.study.evaluation.resamples:
        lines = {name: line.model_copy(update={"intervals": {}}) for name, line in lines.items()}
    rows = [
        (name, term, value, *line.intervals.get(term, (None, None)))
        for name, line in lines.items()
        for term, value in (("slope", line.slope), ("intercept", line.intercept))
    ]
    table = pd.DataFrame(rows, columns=["Of", "Term", "Estimate", "Low", "High"])
    table = table.astype(dict.fromkeys(table.columns[2:], float))
    text = f"{READING} {NO_SLOPE}" if any(line.slope is None for line in lines.values()) else READING
    caption = f"By {level}, with 95% intervals from the jackknife over {results.cohort.unit}s."
    stored = {name: line.model_dump(mode="json") for name, line in lines.items()}
    values = {"per_class": stored} if len(stored) > 1 else next(iter(stored.values()))
    return Section(
        TITLE, [text, Table(table, caption)], {"level": level, **values}, {"calibration.csv": table}
    )
