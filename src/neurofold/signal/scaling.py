"""Scaling of single segments."""

from typing import ClassVar, Literal

import numpy as np

from neurofold.study.kinds import (
    SegmentTransform,
)
from neurofold.study.spec import implements


class ZScore(SegmentTransform):
    """Gives each channel of each segment a mean of 0 and a standard deviation of 1."""

    name: Literal["zscore"] = "zscore"
    phrase: ClassVar[str] = "z-scoring"


@implements(ZScore)
def zscore(spec: ZScore, segments: np.ndarray, rate_hz: float | None) -> np.ndarray:
    """Standardise along the last axis; a constant channel becomes zeros."""
    centred = segments - segments.mean(axis=-1, keepdims=True)
    spread = centred.std(axis=-1, keepdims=True)
    return centred / np.where(spread > 0, spread, 1)
