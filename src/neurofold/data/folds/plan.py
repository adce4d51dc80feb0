"""The fold plan, and the checks that make it trustworthy."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pydantic import BaseModel

from neurofold._internal.hashing import seed_of
from neurofold.data.folds.class_mix import spared_subjects
from neurofold.errors import InputError, Notice
from neurofold.study.schema import Study
from neurofold.targets.base import target_of
from neurofold.targets.labels import TOLERANCE_S, UNLABELLED

FINAL = "final"


class Piece(BaseModel, frozen=True):
    """A recording, or the segments that lie wholly within a time of it."""

    recording: str
    subject: str
    start_s: float = 0
    stop_s: float | None = None


class Fold(BaseModel, frozen=True):
    """What one model is trained on and tested on."""

    name: str
    train: tuple[Piece, ...]
    test: tuple[Piece, ...]
    spared: tuple[str, ...] = ()
    """Subjects on the training side that are not fitted, so that all folds fit as many of each class."""

    @property
    def train_subjects(self) -> list[str]:
        """The subjects of the training part, validation and the spared included."""
        return sorted({piece.subject for piece in self.train}.union(self.spared))

    @property
    def test_subjects(self) -> list[str]:
        """The subjects of the test part."""
        return sorted({piece.subject for piece in self.test})


@dataclass(frozen=True)
class Split:
    """What a protocol returns."""

    folds: list[Fold]
    notices: tuple[Notice, ...] = ()


class FoldPlan(BaseModel, frozen=True):
    """The folds that give the figures, and the final model's, whose test part is any holdout."""

    format: int = 1
    folds: tuple[Fold, ...]
    final: Fold
    notices: tuple[Notice, ...] = ()


def whole(table: pd.DataFrame) -> tuple[Piece, ...]:
    """The recordings of a table, each in one piece."""
    pairs = sorted(set(zip(table["recording"], table["subject"], strict=True)))
    return tuple(Piece(recording=recording, subject=subject) for recording, subject in pairs)


def within(pieces: Sequence[Piece], index: pd.DataFrame) -> np.ndarray:
    """Which segments (recording, onset_s, stop_s) belong to these pieces."""
    inside = np.zeros(len(index), bool)
    rows_of = index.groupby("recording", observed=True).indices
    onsets, stops = index["onset_s"].to_numpy(), index["stop_s"].to_numpy()
    for piece in pieces:
        if (rows := rows_of.get(piece.recording)) is not None:
            stop_s = np.inf if piece.stop_s is None else piece.stop_s + TOLERANCE_S
            inside[rows] |= (onsets[rows] >= piece.start_s - TOLERANCE_S) & (stops[rows] <= stop_s)
    return inside


def plan_folds(study: Study, table: pd.DataFrame, classes: Sequence[str]) -> FoldPlan:
    """Plan and check the folds of a table of recording, subject, label, split and duration_s."""
    table = table.sort_values(["recording", "label"], ignore_index=True)
    split: Split = study.folds.resolve()(study.folds, table, study.seed)
    problems = []
    for fold in split.folds:
        check_apart(fold, study.folds.unseen_subjects)
        trained = table[table["recording"].isin({piece.recording for piece in fold.train})]
        absent = [name for i, name in enumerate(classes) if i not in set(trained["label"])]
        if absent and study.training.strategy.needs_every_class:
            problems.append(f"{fold.name} would have no '{', '.join(absent)}' to train on")
        if "events" in table and any(map(len, table["events"])) and not any(map(len, trained["events"])):
            cause = f"{fold.name} would have no event to train on"
            remedy = "At least two subjects need events: add some, or for one subject set folds=forward."
            raise InputError("folds", cause, remedy)
    tested = table[table["recording"].isin({piece.recording for fold in split.folds for piece in fold.test})]
    needed = set(range(len(classes)) if study.training.strategy.needs_every_class else table["label"])
    untested = sorted(needed - set(tested["label"]) - {UNLABELLED})
    problems += [f"no fold tests '{classes[i]}'" for i in untested]
    if problems:
        remedy = "Each class needs at least two subjects: add some, or leave it out with labels.classes."
        raise InputError.listing("folds", problems, remedy)
    # A protocol of one fold has set its test data aside for good, so that fold's model is the final one.
    final = split.folds[0] if len(split.folds) == 1 else final_fold(study, table)
    notices = split.notices
    if study.gate.holdout_share and not final.test:
        message = (
            f"gate.holdout_share is {study.gate.holdout_share:g}, but no subject is held out: that share "
            "takes nobody, or all who have one of the labels. The final model is trained on all subjects."
        )
        notices += (Notice("no-holdout", message),)
    return FoldPlan(
        folds=_evened(split.folds, table, study.seed) if target_of(study).ranks_folds else tuple(split.folds),
        final=final.model_copy(update={"name": FINAL}),
        notices=notices,
    )


def _evened(folds: Sequence[Fold], table: pd.DataFrame, seed: int) -> tuple[Fold, ...]:
    sides = [(fold.train_subjects, fold.test_subjects) for fold in folds]
    return tuple(
        Fold(
            name=fold.name,
            train=tuple(piece for piece in fold.train if piece.subject not in spared),
            test=fold.test,
            spared=tuple(sorted(spared)),
        )
        for fold, spared in zip(folds, spared_subjects(table, sides, seed), strict=True)
    )


def check_apart(fold: Fold, by_subject: bool) -> None:
    """Raise if a fold tests on a subject, or where subjects are shared on a time, that it trains on."""
    if by_subject:
        shared = set(fold.train_subjects) & set(fold.test_subjects)
    else:
        tested = defaultdict(list)
        for piece in fold.test:
            tested[piece.recording].append(piece)
        shared = {
            a.subject
            for a in fold.train
            for b in tested.get(a.recording, ())
            if (b.stop_s is None or a.start_s < b.stop_s) and (a.stop_s is None or b.start_s < a.stop_s)
        }
    if shared:
        cause = f"{fold.name} would train and test on the same data, from {', '.join(sorted(shared))}"
        raise InputError("folds", cause, "Keep each subject on one side, or set folds.on_overlap=test-only.")


def final_fold(study: Study, table: pd.DataFrame) -> Fold:
    """That of a protocol of several folds: all subjects, but for any that `gate.holdout_share` withholds."""
    # The hash depends on the id alone, so a subject stays on its side however the cohort or the seed changes.
    held = table["subject"].map(
        lambda subject: seed_of("holdout", subject) / 2**32 < study.gate.holdout_share
    )
    classes = set(table["label"]) - {UNLABELLED}
    if not classes <= set(table.loc[~held, "label"]):
        held[:] = False
    return Fold(name=FINAL, train=whole(table[~held]), test=whole(table[held]))
