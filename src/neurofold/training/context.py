"""What a strategy gets, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from neurofold._internal.hashing import seed_of
from neurofold.models.shape import Shape
from neurofold.study.schema import Study
from neurofold.targets.base import Target, target_of
from neurofold.training.checkpoints import Checkpoints

if TYPE_CHECKING:
    import torch


def _cpu() -> "torch.device":
    import torch

    return torch.device("cpu")


@dataclass(frozen=True)
class Context:
    """The surroundings of one fit. Without `checkpoints`, it keeps none."""

    study: Study
    classes: tuple[str, ...]
    shape: Shape
    device: "torch.device" = field(default_factory=_cpu)
    checkpoints: Checkpoints | None = None
    on_epoch: Callable[[dict[str, float]], None] = lambda epoch: None

    @property
    def target(self) -> Target:
        """What is predicted."""
        return target_of(self.study, self.classes)

    def seed(self, *purpose: object) -> int:
        """A seed for one purpose, which is the same after resuming."""
        return seed_of(self.study.seed, *purpose)

    def rng(self, *purpose: object) -> np.random.Generator:
        """A generator for one purpose."""
        return np.random.default_rng(self.seed(*purpose))


@dataclass(frozen=True)
class Fit:
    """Tables that are stored with the fold. `history` has epoch, train_loss, validation_loss and kept.

    `inner` has predictions for training examples that were held out from fitting, to calibrate on. Where a
    strategy gives none, those for the validation examples are taken.
    """

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
