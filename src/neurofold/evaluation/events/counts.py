"""The counts behind every figure, from a table of steps whose `answer` is 1 within a detection."""

import numpy as np
import pandas as pd

from neurofold.evaluation.events.matching import Intervals, Matched, Matching, covered, match
from neurofold.evaluation.events.steps import SLACK_S, Steps, steps_of

BLOCKS = 20
DAY_S = 86_400
SHIFTS = 9


def matched(steps: Steps, inside: np.ndarray, matching: Matching) -> Matched:
    """`inside` says of each step whether it lies in a detection."""
    return match(steps.marks, steps.times[inside.astype(bool)].merged(SLACK_S), steps.ends_s, matching)


def counts(table: pd.DataFrame, matching: Matching) -> pd.DataFrame:
    """`marks`, `found`, `false` and `days`, by subject and block: one of equal parts of a subject's time."""
    steps = Steps.of(table)
    return _by_block(steps, [matched(steps, steps.column(table, "answer"), matching)])


def chance_counts(table: pd.DataFrame, matching: Matching) -> pd.DataFrame:
    """The mean `counts` if each subject's detections are moved round in time, and so know nothing.

    Wide tolerances and frequent marks give such a detector a good F1.
    """
    steps = Steps.of(table)
    answers = pd.Series(steps.column(table, "answer")).groupby(steps.subjects[steps.times.recording])
    # Multiples of the golden ratio spread evenly, and fall in with no period that the marks may have.
    shares = np.arange(1, SHIFTS + 1) * (5**0.5 - 1) / 2 % 1
    moved = (answers.transform(lambda one, by: np.roll(one, int(by * len(one))), share) for share in shares)
    return _by_block(steps, [matched(steps, inside.to_numpy(), matching) for inside in moved])


def _by_block(steps: Steps, results: list[Matched]) -> pd.DataFrame:
    subjects, names = steps.subjects[steps.times.recording], steps.recordings["subject"].unique()
    groups = pd.Series(subjects).groupby(subjects)
    blocks = subjects * BLOCKS + (groups.cumcount() * BLOCKS // groups.transform("size")).to_numpy(int)
    size = len(names) * BLOCKS

    def tally(events: list[Intervals]) -> np.ndarray:
        first = np.concatenate([steps_of(one, steps.times)[0] for one in events])
        return np.bincount(blocks[first], minlength=size) / len(events)

    columns = {
        "marks": tally([one.marks for one in results]),
        "found": tally([one.marks[one.found] for one in results]),
        "false": tally([one.detections[one.false] for one in results]),
        "days": np.bincount(blocks, steps.own_s, size) / DAY_S,
    }
    index = pd.MultiIndex.from_product([names, range(BLOCKS)], names=["subject", "block"])
    return pd.DataFrame(columns, index)


def sample_counts(table: pd.DataFrame) -> pd.DataFrame:
    """The same columns by subject, counted in whole seconds and without tolerance."""
    steps = Steps.of(table)
    runs = steps.times[steps.column(table, "answer").astype(bool)].merged(SLACK_S)
    wanted, given = steps.marks.ticks(steps.ends_s, 1), runs.ticks(steps.ends_s, 1)
    size = len(steps.recordings)
    found = np.bincount(steps.marks.recording, covered(wanted, given), size)
    columns = {
        "marks": np.bincount(steps.marks.recording, wanted[1] - wanted[0], size),
        "found": found,
        "false": np.bincount(runs.recording, given[1] - given[0], size) - found,
        "days": np.bincount(steps.times.recording, steps.own_s, size) / DAY_S,
    }
    return pd.DataFrame(columns).groupby(steps.recordings["subject"], sort=False).sum()
