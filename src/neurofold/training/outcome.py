"""What a fold leaves in the workspace. Reading it needs no torch."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from neurofold.data.folds.plan import Fold
from neurofold.evaluation.calibration import Calibration, calibrate
from neurofold.study.schema import Study
from neurofold.training.model_info import ModelInfo, read_info

if TYPE_CHECKING:
    from neurofold.training.trained import Trained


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
        path = self.folder / f"{name}.parquet"
        return pd.read_parquet(path) if path.exists() else None

    def calibration(self, study: Study, level: str) -> Calibration | None:
        """That of its model, from its own training subjects. The study's goals may be newer than the fold."""
        return calibrate(self.table("inner"), study, level)

    def model(self) -> "Trained":
        """Its model, on the CPU."""
        from neurofold.training.trained import Trained

        return Trained.load(self.folder)


def held_out(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    """All folds' predictions with a `fold` column, unlabelled segments and controls included."""
    tables = [t.assign(fold=o.fold.name) for o in outcomes if (t := o.table("predictions")) is not None]
    names = ("recording", "subject", "channel", "fold")
    return pd.concat(tables, ignore_index=True).astype(dict.fromkeys(names, "category"))
