"""What training and prediction ask of a strategy. It needs no torch."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from neurofold.data.preprocessing.examples import Examples
from neurofold.models.shape import Shape
from neurofold.study.kinds import Strategy
from neurofold.study.schema import Study
from neurofold.targets.base import Target, target_of
from neurofold.training.context import Context, Fit
from neurofold.training.familiarity.sample import Blocks, Sample, input_blocks


class Fitting(ABC):
    """Builds, fits, stores and runs one kind of model. `Plain` does so for networks."""

    def __init__(self, spec: Strategy, study: Study) -> None:
        self.spec, self.study = spec, study

    @property
    def target(self) -> Target:
        """For losses and predictions, which need no names of classes."""
        return target_of(self.study)

    @abstractmethod
    def device(self, gpu: bool) -> Any:
        """Ready this process for a fit, and say where that runs."""

    @abstractmethod
    def build(self, shape: Shape) -> Any:
        """A fresh model. The same call rebuilds it when stored weights are loaded."""

    @abstractmethod
    def start(self, context: Context) -> Any:
        """A fresh model, seeded and on the context's device."""

    @abstractmethod
    def fit(self, network: Any, train: Examples, validation: Examples, context: Context) -> Fit:
        """Fit the model in place. `validation` may be empty."""

    def channels_showing(
        self, network: Any, examples: Examples, names: Sequence[str], spans_s: np.ndarray
    ) -> list[list[str]]:
        """For each of one recording's events (n, 2), those of its channels that show it, if it can tell."""
        return [[] for _ in spans_s]

    @abstractmethod
    def worker(self) -> tuple[int, int]:
        """This worker's number within its fold, and how many share the fold."""

    @abstractmethod
    def facts(self, network: Any, context: Context) -> dict[str, Any]:
        """The fitted model's count of `parameters`, and its `device`."""

    @abstractmethod
    def dump(self, network: Any) -> bytes:
        """All that it has learned, as safetensors."""

    @abstractmethod
    def restore(self, shape: Shape, stored: bytes) -> Any:
        """The model that `dump` stored, on the CPU."""

    @abstractmethod
    def scores(self, network: Any, examples: Examples) -> pd.DataFrame:
        """A row per example, in the columns of `Target.predictions`."""

    def features(self, network: Any, examples: Examples, sample: Sample) -> Blocks:
        """What the model reads of the sample's rows, by which unfamiliar recordings are told."""
        return input_blocks(examples.take(sample.first), self.study)

    def scores_and_features(
        self, network: Any, examples: Examples, sample: Sample
    ) -> tuple[pd.DataFrame, Blocks]:
        """Both at once, for a strategy that can then spare work."""
        return self.scores(network, examples), self.features(network, examples, sample)
