"""What the models of boosted trees on frames share: their settings, and how they are built and stored."""

from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import numpy as np
from safetensors.numpy import load, save

from neurofold.errors import InputError
from neurofold.models.detector.trees import Trees
from neurofold.models.shape import Shape
from neurofold.training.context import Context
from neurofold.training.strategies.base import Fitting

FORMAT = 1
"""Of the stored arrays, and of the features that the trees' numbers stand for."""


@dataclass
class Boosted:
    """`typical` is a frame of the training data, (values,), which stands in for what a recording lacks."""

    trees: Trees
    typical: np.ndarray


def boosting_options(trees: int, depth: int, seed: int) -> dict[str, Any]:
    """For scikit-learn's `HistGradientBoosting...`."""
    return {
        "max_iter": trees,
        "max_depth": depth,
        "max_leaf_nodes": None,
        "max_features": 0.2,
        "max_bins": 63,
        "l2_regularization": 10,
        "early_stopping": False,
        "random_state": seed % 2**32,
    }


class TreeFitting(Fitting):
    """A subclass fits and scores."""

    fitted: ClassVar[type[Boosted]] = Boosted

    def device(self, gpu: bool) -> Any:
        return "cpu"

    def build(self, shape: Shape) -> Boosted:
        one_leaf = Trees(np.zeros((1, 1), np.uint32), np.zeros((1, 1), "f4"), np.zeros((1, 2), "f4"))
        return self.fitted(one_leaf, np.zeros(shape.example[-1], np.float32))

    def start(self, context: Context) -> Boosted:
        return self.build(context.shape)

    def worker(self) -> tuple[int, int]:
        return 0, 1

    def facts(self, network: Boosted, context: Context) -> dict[str, Any]:
        return {"device": "cpu", "parameters": network.trees.threshold.size + network.trees.leaf.size}

    def dump(self, network: Boosted) -> bytes:
        arrays = asdict(network.trees) | {"typical": network.typical, "format": np.array([FORMAT])}
        return save({name: np.ascontiguousarray(array) for name, array in arrays.items()})

    def restore(self, shape: Shape, stored: bytes) -> Boosted:
        arrays = load(stored)
        if (found := arrays["format"].item()) > FORMAT:
            raise InputError("model", f"is a {self.study.model.name} of format {found}", "Upgrade neurofold.")
        return self.fitted(Trees(arrays["feature"], arrays["threshold"], arrays["leaf"]), arrays["typical"])
