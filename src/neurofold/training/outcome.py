"""What a fold leaves in the workspace. Reading it needs no torch."""

import pkgutil
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from neurofold.data.folds.class_mix import uneven_mixes
from neurofold.data.folds.plan import Fold
from neurofold.evaluation.calibration import Calibration, answer_level
from neurofold.evaluation.pooling import MIX, concatenated, counted
from neurofold.signal.quality import HJORTH
from neurofold.study.schema import Study
from neurofold.targets.base import target_of
from neurofold.training.model_info import ModelInfo, read_info

if TYPE_CHECKING:
    from neurofold.training.trained import Trained

INDEX_ONLY = ["view", "time_s", *HJORTH]
"""Columns that a table of answers does without, as it may have millions of rows."""


@dataclass(frozen=True)
class Outcome:
    """A finished fold."""

    fold: Fold
    key: str
    folder: Path

    @cached_property
    def info(self) -> ModelInfo:
        """Its model's description."""
        return read_info(self.folder)

    def table(self, name: str) -> pd.DataFrame | None:
        """`predictions`, `history`, `roles` (each recording's use), or what the strategy or search added."""
        import pyarrow  # Predicting imports this module, and a light install has no pyarrow.

        path = self.folder / f"{name}.parquet"
        if not path.exists():
            return None
        table = pd.read_parquet(path, use_threads=False)
        pyarrow.default_memory_pool().release_unused()  # It would keep twice the table's size.
        return table

    def calibration(self, study: Study, level: str) -> Calibration | None:
        """That of its model, from its own training subjects. The study's goals may be newer than the fold."""
        if self.info.calibration:
            return self.info.calibration
        key = study.model_dump_json(), level
        if key not in self._calibrations:
            # By name, since an import would put this code into every fold's cache key.
            own = study.model_copy(update={"target": self.info.study.target})
            scoring = pkgutil.resolve_name(study.target.scoring)(own, self.info.classes)
            tables = (self.table(name) for name in ("inner", "fitted", "classes"))
            self._calibrations[key] = scoring.calibration(level, *tables)
        return self._calibrations[key]

    @cached_property
    def _calibrations(self) -> dict[tuple[str, str], Calibration | None]:
        return {}

    def model(self) -> "Trained":
        """Its model, on the CPU."""
        from neurofold.training.trained import Trained

        return Trained.load(self.folder)


def held_out(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    """All folds' predictions with a `fold` column, unlabelled segments and controls included.

    Where the folds' scores cannot be ranked together, the column `MIX` tells which can.
    """
    found = ((outcome.fold, outcome.table("predictions")) for outcome in outcomes)
    tested = [(fold, _of_fold(table, fold)) for fold, table in found if table is not None]
    rows = concatenated([table for _, table in tested], ("recording", "subject", "channel", "fold"))
    sides = [({piece.subject for piece in fold.train}, fold.test_subjects) for fold, _ in tested]
    if (mixes := uneven_mixes(counted(rows[["subject", "label", "control"]]), sides)) is not None:
        rows[MIX] = mixes.astype(np.int32).repeat([len(table) for _, table in tested])
    return rows


def held_out_answers(
    outcomes: Sequence[Outcome], study: Study, level: str, levels: Sequence[str]
) -> pd.DataFrame:
    """What each fold's model answers for its test data at one of the run's `levels`, with a `fold` column."""
    tables = []
    for outcome in outcomes:
        rows = outcome.table("predictions")
        if rows is not None and len(counted(rows)):
            table = target_of(study).answered(rows, level, outcome.calibration(study, answer_level(levels)))
            names = unfamiliar_in(outcome.table("familiarity"), study)
            if names and "uncertain" in table:
                table["uncertain"] |= mostly_of(names, table, rows)
            tables.append(_of_fold(table.drop(columns=INDEX_ONLY, errors="ignore"), outcome.fold))
    return concatenated(
        tables, [name for name in ("recording", "subject", "channel", "fold") if name in tables[0]]
    )


def unfamiliar_in(p_values: pd.DataFrame | None, study: Study) -> list[str]:
    """The recordings of a table from `Trained.assess` that the study's rate calls unfamiliar."""
    if p_values is None:
        return []
    return list(p_values.loc[p_values["p_value"] < study.prediction.unfamiliar_rate, "recording"])


def mostly_of(recordings: Sequence[str], answers: pd.DataFrame, predictions: pd.DataFrame) -> np.ndarray:
    """Whether each answer is for one of these recordings, or for a subject with half their data in them."""
    if "recording" in answers:
        return answers["recording"].isin(recordings).to_numpy()
    shares = predictions["recording"].isin(recordings).groupby(predictions["subject"], observed=True).mean()
    return answers["subject"].isin(shares.index[shares >= 0.5]).to_numpy()


def _of_fold(table: pd.DataFrame, fold: Fold) -> pd.DataFrame:
    return table.assign(fold=pd.Categorical([fold.name]).repeat(len(table)))
