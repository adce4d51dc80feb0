"""The ways to divide a table of recordings into folds."""

import re
from collections.abc import Callable
from typing import ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat, PositiveFloat

from neurofold.data.folds.plan import Fold, Piece, Split, whole
from neurofold.errors import InputError, Notice, suggest
from neurofold.splits import stratified_groups
from neurofold.study.kinds import Folds
from neurofold.study.spec import implements
from neurofold.targets.labels import UNLABELLED

COLUMN = "manifest."
"""Before the name of each of the manifest's own columns, in `Cohort.table`."""


class KFold(Folds):
    """Stratified group k-fold: each subject is tested once."""

    name: Literal["kfold"] = "kfold"
    phrase: ClassVar[str] = "stratified {k}-fold cross-validation"
    k: int = Field(5, ge=2)
    """The number of folds."""


class LeaveOneOut(Folds):
    """One fold per subject."""

    name: Literal["leave-one-out"] = "leave-one-out"
    phrase: ClassVar[str] = "leave-one-out cross-validation"


class GivenSplit(Folds):
    """One fold, from the manifest's `split` column."""

    name: Literal["given"] = "given"
    phrase: ClassVar[str] = "the data set's own split"
    on_overlap: Literal["stop", "test-only"] = "stop"
    """For a subject on both sides: stop, or warn and leave their training recordings out."""


class ByColumn(Folds):
    """One fold for each value of a manifest column: it leaves one site out, or one scanner."""

    name: Literal["by-column"] = "by-column"
    phrase: ClassVar[str] = "leave-one-{column}-out cross-validation"
    column: str = "site"
    """The column. A subject with several values is not trained on in any fold that tests them."""


class TimeBlocks(Folds):
    """Each fold tests one block of time of every recording. The subjects are not unseen."""

    name: Literal["time-blocks"] = "time-blocks"
    phrase: ClassVar[str] = "cross-validation over {k} blocks of time"
    unseen_subjects: ClassVar[bool] = False
    k: int = Field(5, ge=2)
    """The number of blocks."""
    gap_s: NonNegativeFloat = 0
    """Time either side of the test block that is not trained on."""

    def prose(self) -> str:
        return super().prose() + (f", with gaps of {self.gap_s:g} s" if self.gap_s else "")


class TimeSplit(Folds):
    """Trains on the early part of every recording and tests on the rest. The subjects are not unseen."""

    name: Literal["time-split"] = "time-split"
    unseen_subjects: ClassVar[bool] = False
    train_share: float = Field(0.875, gt=0, lt=1)
    """The share of each recording that is trained on."""
    train_s: PositiveFloat | None = None
    """The time that is trained on; it takes the place of the share."""
    gap_s: NonNegativeFloat = 0
    """Time before the test part that is not trained on."""

    def prose(self) -> str:
        early = f"{self.train_s:g} s" if self.train_s else f"{100 * self.train_share:g}%"
        gap = f", with a gap of {self.gap_s:g} s" if self.gap_s else ""
        return f"a split of each recording after its first {early}{gap}"


@implements(KFold)
def kfold(spec: KFold, table: pd.DataFrame, seed: int) -> Split:
    """Stratified group k-fold."""
    if (subjects := table["subject"].nunique()) < spec.k:
        cause = f"{spec.k} folds need as many subjects, and the data has {subjects}"
        raise InputError("folds.k", cause, "Lower it, or for a single subject set folds=time-blocks.")
    # By the original labels, so that a reader's correction moves no subject to another fold.
    rows = table.explode("original") if "original" in table else table.assign(original=table["label"])
    masks = stratified_groups(rows["subject"], rows["original"].astype(int), spec.k, seed)
    return _by_masks(table, [table["subject"].isin(rows["subject"][mask]).to_numpy() for mask in masks])


@implements(LeaveOneOut)
def leave_one_out(spec: LeaveOneOut, table: pd.DataFrame, seed: int) -> Split:
    """A fold for each subject."""
    return _by_masks(table, [(table["subject"] == s).to_numpy() for s in sorted(set(table["subject"]))])


@implements(ByColumn)
def by_column(spec: ByColumn, table: pd.DataFrame, seed: int) -> Split:
    """A fold for each value, in the values' order."""
    known = [name.removeprefix(COLUMN) for name in table.columns if name.startswith(COLUMN)]
    if (name := spec.column.strip().lower()) not in known:
        remedy = suggest(name, known) if known else "Add it, or set folds=kfold."
        raise InputError("folds.column", f"the manifest has no further column '{spec.column}'", remedy)
    cells = table[COLUMN + name].fillna("").str.strip()
    if blank := sorted(set(table.loc[cells == "", "recording"])):
        more = f" and {len(blank) - 1} more" if len(blank) > 1 else ""
        cause = f"'{name}' is empty for {blank[0]}{more}"
        raise InputError("folds.column", cause, "Fill it in for every recording.")
    # Were `Bonn` and `bonn` two sites, each would be tested by a model that knows the hospital.
    values = cells.groupby(cells.str.casefold()).transform("min")
    if values.nunique() < 2:
        cause = f"every recording has the same '{name}', so none is left to train on"
        raise InputError("folds.column", cause, "Choose another column, or set folds=kfold.")
    folds: list[Fold] = []
    for value, test in table.groupby(values):
        train = table[~table["subject"].isin(test["subject"])]
        if set(test["label"]) - set(train["label"]) - {UNLABELLED}:
            cause = f"only the subjects whose '{name}' is '{value}' have one of the classes"
            raise InputError("folds.column", cause, f"Each class needs two values of '{name}': add data.")
        label = re.sub(r"[^\w.]+", "-", str(value))[:40]
        folds.append(Fold(name=f"fold-{len(folds) + 1}-{label}", train=whole(train), test=whole(test)))
    notices = _ignored(table)
    if several := sorted(values.groupby(table["subject"]).nunique().loc[lambda count: count > 1].index):
        message = (
            f"With several values of '{name}', and so left out of training wherever they are tested: "
            f"{', '.join(several)}."
        )
        notices += (Notice("subject-overlap", message),)
    return Split(folds, notices)


def _by_masks(table: pd.DataFrame, masks: list[np.ndarray]) -> Split:
    folds = [
        Fold(name=f"fold-{i + 1}", train=whole(table[~mask]), test=whole(table[mask]))
        for i, mask in enumerate(masks)
    ]
    return Split(folds, _ignored(table))


def _ignored(table: pd.DataFrame) -> tuple[Notice, ...]:
    ignored = Notice("split-ignored", "The manifest's own split is not used. Set folds=given to use it.")
    return (ignored,) if (table["split"] == "test").any() else ()


@implements(GivenSplit)
def given(spec: GivenSplit, table: pd.DataFrame, seed: int) -> Split:
    """The manifest's own split."""
    train, test = table[table["split"] == "train"], table[table["split"] == "test"]
    if train.empty or test.empty or len(train) + len(test) < len(table):
        cause = "a given split needs `train` or `test` for every recording, and some of each"
        raise InputError("folds", cause, "Fill the manifest's `split` column, or set folds=kfold.")
    notices = []
    both = sorted(set(train["subject"]) & set(test["subject"]))
    if both and spec.on_overlap == "test-only":
        train = train[~train["subject"].isin(both)]
        message = f"On both sides of the given split, and so left out of training: {', '.join(both)}."
        notices.append(Notice("subject-overlap", message))
    return Split([Fold(name="fold-1", train=whole(train), test=whole(test))], tuple(notices))


@implements(TimeBlocks)
def time_blocks(spec: TimeBlocks, table: pd.DataFrame, seed: int) -> Split:
    """Each fold tests the same fraction of every recording."""

    def fold(i: int) -> Fold:
        return _timed(table, i, lambda total: (total * i / spec.k, total * (i + 1) / spec.k), spec.gap_s)

    return Split([fold(i) for i in range(spec.k)])


@implements(TimeSplit)
def time_split(spec: TimeSplit, table: pd.DataFrame, seed: int) -> Split:
    """Test on the end of every recording."""
    return Split(
        [_timed(table, 0, lambda total: (spec.train_s or total * spec.train_share, total), spec.gap_s)]
    )


def _timed(table: pd.DataFrame, i: int, tested: Callable[[float], tuple[float, float]], gap_s: float) -> Fold:
    train: list[Piece] = []
    test: list[Piece] = []
    recordings = table[["recording", "subject", "duration_s"]].drop_duplicates()
    for recording, subject, total in recordings.itertuples(index=False):
        start, stop = tested(total)
        for side, first, last in (train, 0, start - gap_s), (test, start, stop), (train, stop + gap_s, total):
            if first < last:
                side.append(Piece(recording=recording, subject=subject, start_s=first, stop_s=last))
    if not train or not test:
        cause = "the recordings are too short to divide in time like this"
        raise InputError("folds", cause, "Shorten the training part or the gap, or set folds=kfold.")
    return Fold(name=f"fold-{i + 1}", train=tuple(train), test=tuple(test))
