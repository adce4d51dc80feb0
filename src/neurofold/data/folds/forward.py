"""Folds that go forward in each subject's own time, and choosing between those and folds by subject."""

from typing import ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from neurofold.data.folds.plan import Fold, Piece, Split
from neurofold.data.folds.protocols import KFold
from neurofold.errors import InputError
from neurofold.study.kinds import Folds
from neurofold.study.spec import implements

FIRST_EVENTS = 2
"""The fewest that a fold trains on, if there are more: one to learn from, and one to choose the rule on."""


class Forward(Folds):
    """Each fold tests a part of every subject's time, and trains on all that came before it.

    Files follow each other by their start, or else by name. The parts hold equally many marked events.
    """

    name: Literal["forward"] = "forward"
    phrase: ClassVar[str] = "up to {k} folds that each test on time after their training data"
    unseen_subjects: ClassVar[bool] = False
    k: int = Field(4, ge=2)
    """The most folds."""


class AutoFolds(KFold):
    """`kfold` with no more folds than subjects, and `forward` for a single subject. Validate settles it.

    Where events are marked, only the subjects who have any count, so that each fold trains and tests on some.
    """

    name: Literal["auto"] = "auto"  # type: ignore[assignment]

    def settled(self, table: pd.DataFrame) -> Folds:
        """The protocol for a `Cohort.table`."""
        subjects = table.loc[table["events"].map(len) > 0, "subject"].nunique() or table["subject"].nunique()
        return KFold(k=min(self.k, subjects)) if subjects > 1 else Forward(k=max(self.k - 1, 2))


@implements(Forward)
def forward(spec: Forward, table: pd.DataFrame, seed: int) -> Split:
    """A subject's files are laid end to end, so gaps between them play no part."""
    subjects = [_in_order(rows) for _, rows in table.drop_duplicates("recording").groupby("subject")]
    cuts = [_cuts(rows, spec.k) for rows in subjects]
    folds: list[Fold] = []
    for i in range(spec.k):
        pairs = list(zip(subjects, cuts, strict=True))
        train = tuple(piece for rows, at in pairs for piece in _pieces(rows, 0, at[i]))
        test = tuple(piece for rows, at in pairs for piece in _pieces(rows, at[i], at[i + 1]))
        if test:
            folds.append(Fold(name=f"fold-{len(folds) + 1}", train=train, test=test))
    if table["events"].map(len).sum() == 1:
        cause = "there is only one marked event, which cannot be both trained on and tested"
        raise InputError("folds", cause, "Add recordings with events.")
    return Split(folds)


def _in_order(rows: pd.DataFrame) -> pd.DataFrame:
    """With `from_s`, where each file begins in the subject's recorded time. `run-9` precedes `run-10`."""
    names = rows["recording"].str.replace(r"\d+", lambda number: number[0].zfill(20), regex=True)
    by = ["start", "name"] if rows["start"].notna().all() else ["name"]
    rows = rows.assign(name=names).sort_values(by)
    return rows.assign(from_s=rows["duration_s"].cumsum() - rows["duration_s"])


def _cuts(rows: pd.DataFrame, k: int) -> np.ndarray:
    """The k + 1 ends of the parts. They lie midway between two events, so that none is divided."""
    total_s = rows["duration_s"].sum()
    events = np.vstack([np.reshape(row.events, (-1, 2)) + row.from_s for row in rows.itertuples()])
    if len(events) < 2:
        first_s = max(total_s / (k + 1), events.max(initial=0))
        return np.linspace(first_s, total_s, k + 1)
    first = min(max(len(events) // (k + 1), FIRST_EVENTS), len(events) - 1)
    between = np.append((events[:-1, 1] + events[1:, 0]) / 2, total_s)
    return between[np.rint(np.linspace(first, len(events), k + 1)).astype(int) - 1]


def _pieces(rows: pd.DataFrame, from_s: float, to_s: float) -> list[Piece]:
    """Whole seconds, so that no step falls between two parts."""
    pieces = []
    for row in rows.itertuples():
        start_s, stop_s = (max(round(time_s - row.from_s), 0) for time_s in (from_s, to_s))
        if start_s < min(stop_s, round(row.duration_s)):
            end = stop_s if stop_s < round(row.duration_s) else None
            pieces.append(Piece(recording=row.recording, subject=row.subject, start_s=start_s, stop_s=end))
    return pieces
