"""What all models of fixed features share: scaling, the kernel map and the linear layer."""

from typing import ClassVar

import numpy as np
import torch
from torch import Tensor, nn

from neurofold.models.base import Adaptive, Network, Shape
from neurofold.models.blend.classic.options import ReadoutModel

OUTLYING = 5
"""Features are limited softly to this many standard deviations, so that one artefact cannot decide."""


class Readout(Network, Adaptive):
    """A subclass gives `describe`, and may `prepare` for it. Neither ever sees a label."""

    each_alike: ClassVar[bool] = True
    """Whether every feature is scaled to the same spread. If not, they are already in one unit."""
    head: nn.Linear
    mean: Tensor
    scale: Tensor
    landmarks: Tensor
    whitening: Tensor

    def __init__(self, spec: ReadoutModel, shape: Shape, features: int) -> None:
        super().__init__()
        self.most, self.ridge_penalty = spec.landmarks, spec.penalty
        kept = spec.landmarks if spec.kernel == "rbf" else 0
        self.register_buffer("mean", torch.zeros(features))
        self.register_buffer("scale", torch.ones(features))
        self.register_buffer("landmarks", torch.zeros(kept, features))
        self.register_buffer("whitening", torch.zeros(kept, kept))
        self.head = nn.Linear(kept or features, shape.classes)

    def prepare(self, x: np.ndarray) -> None:
        """Fit what `describe` needs to some training examples."""

    def describe(self, x: np.ndarray) -> np.ndarray:
        """(examples, features)."""
        raise TypeError(f"{type(self).__name__} must define describe")

    def adapt(self, x: Tensor) -> None:
        x = x[np.linspace(0, len(x) - 1, min(len(x), self.most)).astype(int)]
        self.prepare(x.cpu().numpy())
        features = self._features(x)
        spread, mean = torch.std_mean(features, dim=0, correction=0)
        spread = spread if self.each_alike else spread.square().mean().sqrt().expand_as(spread)
        self.mean.copy_(mean)
        self.scale.copy_(torch.where(spread > 1e-6, spread, 1))
        if len(self.landmarks):
            # Nystroem's map: the products of two examples' values approximate their kernel.
            self.landmarks[: len(x)] = self._scaled(features)
            values, vectors = torch.linalg.eigh(
                self._similarity(self._scaled(features))[:, : len(x)].double()
            )
            self.whitening[: len(x), : len(x)] = vectors * (values.clamp(min=0) + 1e-4).rsqrt()

    def embed(self, x: Tensor) -> Tensor:
        with torch.autocast(x.device.type, enabled=False):
            scaled = self._scaled(self._features(x))
            return self._similarity(scaled) @ self.whitening if len(self.landmarks) else scaled

    def embeddings(self, x: Tensor) -> list[Tensor]:
        # Training examples are its landmarks, so their similarities are unlike any new example's.
        return [self._scaled(self._features(x))]

    def _features(self, x: Tensor) -> Tensor:
        features = self.describe(np.ascontiguousarray(x.detach().float().cpu().numpy()))
        return torch.from_numpy(features.astype(np.float32)).to(self.mean.device)

    def _scaled(self, features: Tensor) -> Tensor:
        scaled = (features - self.mean) / self.scale
        return OUTLYING * torch.tanh(scaled / OUTLYING) if self.each_alike else scaled

    def _similarity(self, scaled: Tensor) -> Tensor:
        """Two typical examples lie at a squared distance of twice the features, and so get 1 / e."""
        distances = torch.cdist(scaled.double(), self.landmarks.double())
        return torch.exp(-distances.square() / (2 * scaled.shape[1])).float()
