"""A trained model, as it is stored: safetensors and JSON."""

import pkgutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from neurofold.data.preprocessing.axes import rate_of
from neurofold.data.preprocessing.examples import Examples
from neurofold.models.shape import Shape
from neurofold.study.code import methods_in
from neurofold.study.schema import Study
from neurofold.training.model_info import WEIGHTS, ModelInfo, read_info
from neurofold.training.strategies.base import Fitting


def strategy_of(study: Study) -> Fitting:
    """The study's training strategy, or the one that a model which is no network brings with it."""
    own = next(filter(None, (getattr(model, "fitting", None) for model in methods_in(study.model))), None)
    code = pkgutil.resolve_name(own) if own else study.training.strategy.resolve()
    return code(study.training.strategy, study)


def shape_of(info: ModelInfo) -> Shape:
    """What the network is built for."""
    return Shape(info.example, info.target.width, rate_of(info.study.preprocessing), info.montage)


@dataclass(frozen=True)
class Trained:
    """A network in evaluation mode, with all that is needed to use it."""

    info: ModelInfo
    network: Any
    """What its strategy builds: a `Network`, or with stored features a `FeatureBlend`."""

    @classmethod
    def load(cls, folder: Path) -> "Trained":
        """Read one onto the CPU."""
        info = read_info(folder)
        return cls(info, strategy_of(info.study).restore(shape_of(info), (folder / WEIGHTS).read_bytes()))

    def save(self, folder: Path) -> None:
        """Write it into a folder."""
        (folder / WEIGHTS).write_bytes(strategy_of(self.info.study).dump(self.network))
        self.info.write(folder)

    def answers(self, predictions: pd.DataFrame, by: str) -> pd.DataFrame:
        """Segments' predictions pooled by a column, and calibrated. Classes get `answer` and `uncertain`."""
        return self.info.target.answers(predictions, [by], self.info.calibration)

    def predict(self, examples: Examples) -> pd.DataFrame:
        """The examples' index, with the predictions before any calibration: for classes, p0, p1, ..."""
        return pd.concat(
            [examples.index, strategy_of(self.info.study).scores(self.network, examples)], axis=1
        )
