"""A trained model, as it is stored: safetensors and JSON."""

import pkgutil
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from neurofold.data.preprocessing.axes import ppm_of, rate_of
from neurofold.data.preprocessing.examples import Examples
from neurofold.data.preprocessing.segments import featurise
from neurofold.models.shape import Shape
from neurofold.signal.equipment import Equalise
from neurofold.study.code import methods_in
from neurofold.study.schema import Study
from neurofold.training.equipment.adjustment import adjusted
from neurofold.training.familiarity.sample import sample_of
from neurofold.training.familiarity.summary import ROWS, Familiarity, read_familiarity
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
    familiarity: Familiarity | None = None

    @classmethod
    def load(cls, folder: Path) -> "Trained":
        """Read one onto the CPU."""
        info = read_info(folder)
        network = strategy_of(info.study).restore(shape_of(info), (folder / WEIGHTS).read_bytes())
        return cls(info, network, read_familiarity(folder))

    def save(self, folder: Path) -> None:
        """Write it into a folder."""
        (folder / WEIGHTS).write_bytes(strategy_of(self.info.study).dump(self.network))
        self.info.write(folder)
        if self.familiarity:
            self.familiarity.write(folder)

    def adjusted(self, transform: Equalise) -> "Trained":
        """The model for other equipment. Its preprocessing changes, so examples must be made anew for it.

        It is for that one site, and so keeps no other's adjustment.
        """
        update = {"study": adjusted(self.info.study, transform), "sites": {}}
        return replace(self, info=self.info.model_copy(update=update))

    def signal_alone(self) -> "Trained":
        """The model without its covariates, for examples that are nobody's."""
        return replace(self, info=self.info.model_copy(update={"covariates": None}))

    def answers(self, predictions: pd.DataFrame, by: str) -> pd.DataFrame:
        """Segments' predictions pooled by a column, and calibrated. Classes get `answer` and `uncertain`."""
        return self.info.target.answers(predictions, [by], self.info.calibration)

    def predict(self, examples: Examples) -> pd.DataFrame:
        """The examples' index, with the predictions before any calibration: for classes, p0, p1, ..."""
        return self._beside(examples, strategy_of(self.info.study).scores(self.network, examples))

    def _beside(self, examples: Examples, scores: pd.DataFrame) -> pd.DataFrame:
        if stage := self.info.covariates:
            scores = stage.applied(self.info.target, scores, examples.index["recording"], examples.cells)
        return self.info.target.decided(pd.concat([examples.index, scores], axis=1), self.info.calibration)

    def assess(self, examples: Examples) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        """What `predict` gives, and if the model can tell, a table of each `recording` and its `p_value`.

        That is the share of recordings like the training data that would lie as far from it.
        """
        if self.familiarity is None:
            return self.predict(examples), None
        study, (numbers, names) = self.info.study, pd.factorize(examples.index["recording"])
        sample = sample_of(examples.index, study, numbers, ROWS)
        scores, blocks = strategy_of(study).scores_and_features(self.network, examples, sample)
        p_values = self.familiarity.p_values(blocks, numbers[sample.first])
        table = pd.DataFrame({"recording": list(names), "p_value": p_values})
        return self._beside(examples, scores), table

    @cached_property
    def heeds_gain(self) -> bool:
        """Whether what it reads of a segment changes with its amplitude, as found by trying it on noise."""
        info, spec = self.info, self.info.study.preprocessing
        ppm = ppm_of(spec)
        samples = round(spec.window_s * (rate_of(spec) or 0)) if ppm is None else len(ppm)
        noise = np.random.default_rng(0).normal(size=(len(info.channels), samples))
        amplitude = 10 ** np.median([profile[0] for profile in info.profiles] or [1])
        x = featurise(spec, (amplitude * np.stack([noise, 100 * noise])).astype(np.float32))
        if _alike(x):
            return False
        index = pd.DataFrame({"recording": [0, 1]})
        sample = sample_of(index, info.study, np.arange(2), 1)
        blocks = strategy_of(info.study).features(self.network, Examples.of(x, index), sample)
        # Of a network without an embedding, nothing shows what it makes of its input.
        is_seen = any(name.startswith(("ridge", "embedding")) for name in blocks)
        return not is_seen or not all(map(_alike, blocks.values()))


def _alike(pair: np.ndarray) -> bool:
    return bool(np.abs(pair[0] - pair[1]).max() <= 0.01 * np.abs(pair[0]).max())
