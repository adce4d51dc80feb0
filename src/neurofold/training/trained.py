"""A trained model, as it is stored: safetensors and JSON."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import torch
from safetensors.torch import load

from neurofold.data.preprocessing.axes import rate_of
from neurofold.data.preprocessing.examples import Examples
from neurofold.evaluation.calibration import answer
from neurofold.evaluation.pooling import pool
from neurofold.models.base import Network, Shape
from neurofold.study.schema import Study
from neurofold.training.checkpoints import serialise
from neurofold.training.model_info import WEIGHTS, ModelInfo, read_info
from neurofold.training.strategies.plain import Plain


def strategy_of(study: Study) -> Plain:
    """The study's training strategy."""
    return study.training.strategy.resolve()(study.training.strategy, study)


def shape_of(info: ModelInfo) -> Shape:
    """What the network is built for."""
    return Shape(info.example, len(info.classes), rate_of(info.study.preprocessing))


@dataclass(frozen=True)
class Trained:
    """A network in evaluation mode, with all that is needed to use it."""

    info: ModelInfo
    network: Network

    @classmethod
    def load(cls, folder: Path) -> "Trained":
        """Read one onto the CPU."""
        info = read_info(folder)
        network = strategy_of(info.study).build(shape_of(info))
        network.load_state_dict(load((folder / WEIGHTS).read_bytes()))
        return cls(info, network.eval())

    def save(self, folder: Path) -> None:
        """Write it into a folder."""
        (folder / WEIGHTS).write_bytes(serialise(self.network.state_dict()))
        self.info.write(folder)

    def answers(self, predictions: pd.DataFrame, by: str) -> pd.DataFrame:
        """Segments' predictions pooled by a column: calibrated p0, p1, ..., `answer` and `uncertain`."""
        study, calibration = self.info.study, self.info.calibration
        predictions = predictions.assign(label=-1)
        if calibration and calibration.level == "segment":
            predictions, calibration = calibration.apply(predictions), None
        table = pool(study.evaluation.pooling, predictions, [by])
        return answer(table, calibration, study.prediction.min_confidence)

    def predict(self, examples: Examples) -> pd.DataFrame:
        """The examples' index, with each class's score, before any calibration, in p0, p1, ..."""
        tensor = next(iter(self.network.state_dict().values()), torch.zeros(()))
        scores = strategy_of(self.info.study).predict(self.network.eval(), examples, tensor.device)
        return pd.concat([examples.index, scores], axis=1)
