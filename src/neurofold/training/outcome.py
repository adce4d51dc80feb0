"""What a fold leaves in the workspace. Reading it needs no torch."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from pydantic import BaseModel, Field

from neurofold.data.folds import Fold
from neurofold.data.workspace import read_json, write_json
from neurofold.errors import InputError
from neurofold.evaluation.calibration import Calibration, calibrate
from neurofold.study.schema import Study

if TYPE_CHECKING:
    from neurofold.training.trained import Trained

FORMAT = 1
INFO, WEIGHTS = "model.json", "weights.safetensors"


class ModelInfo(BaseModel, frozen=True):
    """All of a model but its weights. `study` is the one it was trained by, after any search."""

    format: int = FORMAT
    study: Study
    classes: tuple[str, ...]
    example: tuple[int, ...]
    channels: tuple[str, ...]
    code_version: str
    profiles: tuple[tuple[float, ...], ...] = ()
    """Amplitude and band shares of each training recording, to tell when new data is unlike them."""
    calibration: Calibration | None = None
    """Set when the model is registered."""
    facts: dict[str, Any] = Field(default_factory=dict)
    """Counts of parameters and examples, the device, and the keys that a search chose."""

    def write(self, folder: Path) -> None:
        """Store it in a folder."""
        write_json(folder / INFO, self.model_dump(mode="json"))


def read_info(folder: Path) -> ModelInfo:
    """Read what `ModelInfo.write` stored."""
    stored = read_json(folder / INFO)
    if stored["format"] > FORMAT:
        raise InputError(folder, f"holds a model of format {stored['format']}", "Upgrade neurofold.")
    return ModelInfo.model_validate(stored)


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
