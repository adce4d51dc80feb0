"""Holding a small fold on a GPU against the same fold on the CPU, for `doctor` and `make gpu-test`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import torch
from sklearn.metrics import roc_auc_score

from neurofold._internal.process import torch_state_kept
from neurofold.data.preprocessing.examples import Examples
from neurofold.models.shape import Shape
from neurofold.study.load import changed
from neurofold.study.schema import Study
from neurofold.training.checkpoints import Checkpoints
from neurofold.training.context import Context
from neurofold.training.trained import strategy_of

RATE_HZ = 100
SETTINGS = {
    "preprocessing.rate_hz": RATE_HZ,
    # Enough steps that the first few may be skipped, as they are while the loss's scale settles.
    "training": {"epochs": 8, "batch_size": 8, "patience": None, "batch_norm": "remeasured"},
}
MIN_AUC = 0.9
MAX_ROUNDING = 0.03
"""Of any probability, from the same weights. Half precision and TF32 both keep about three digits a layer."""
MAX_MEAN_GAP = 0.2
"""Between two fits. Their dropout differs, and Adam makes a full step of a small gradient's rounding."""


@dataclass(frozen=True)
class Answers:
    """For held-out examples: their labels, and the second class's probability."""

    labels: np.ndarray
    on_device: np.ndarray
    restored: np.ndarray
    """From the stored weights, on the CPU, as a model is served."""


@dataclass(frozen=True)
class SmallFold:
    """Noise, in which the second class has a rhythm and an offset. `keys` change the study."""

    keys: dict[str, Any] = field(default_factory=lambda: {"model": "dense"})
    example: tuple[int, ...] = (1, 48)
    effect: float = 3

    def context(self, device: str, **options: Any) -> Context:
        """The surroundings of its fit."""
        study = changed(changed(Study(), SETTINGS), self.keys)
        return Context(study, ("a", "b"), Shape(self.example, 2, RATE_HZ), torch.device(device), **options)

    def examples(self, count: int, seed: int) -> Examples:
        """Four for each subject."""
        subjects = np.arange(count) // 4
        index = pd.DataFrame({"subject": subjects, "recording": subjects, "label": subjects % 2})
        x = np.random.default_rng(seed).normal(size=(count, *self.example))
        x[subjects % 2 == 1] += self.effect * (0.5 + np.sin(2 * np.pi * np.arange(self.example[-1]) / 8))
        return Examples.of(x.astype(np.float32), index)

    def run(
        self,
        device: str,
        checkpoints: Checkpoints | None = None,
        on_epoch: Callable[[dict[str, float]], None] = lambda epoch: None,
    ) -> Answers:
        """Train, store and score it."""
        context, test = self.context(device, checkpoints=checkpoints, on_epoch=on_epoch), self.examples(48, 2)
        strategy = strategy_of(context.study)
        with torch_state_kept():
            network = strategy.start(context)
            strategy.fit(network, self.examples(48, 0), self.examples(8, 1), context)
        restored = strategy.restore(context.shape, strategy.dump(network))
        return Answers(
            test.labels, *(strategy.scores(one, test)["p1"].to_numpy() for one in (network, restored))
        )


def disagreement(found: Answers, on_cpu: Answers) -> str | None:
    """How a device's fold differs from the CPU's by more than rounding and dropout explain, if it does."""
    if not np.isfinite(found.on_device).all():
        return "its answers are NaN"
    gap = np.abs(found.on_device - found.restored).max()
    if gap > MAX_ROUNDING:
        return f"its weights give probabilities on the CPU that differ by {gap:.2f}"
    auc, expected = (roc_auc_score(one.labels, one.on_device) for one in (found, on_cpu))
    if auc < MIN_AUC:
        return f"it reached an AUC of {auc:.2f}, and the CPU's {expected:.2f}"
    gap = np.abs(found.on_device - on_cpu.on_device).mean()
    if gap > MAX_MEAN_GAP:
        return f"its probabilities differ from those of the CPU's fold by {gap:.2f} on average"
    return None
