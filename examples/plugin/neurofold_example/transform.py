"""The segment transform `robust-scale`. It stands apart, so an edit of the network repeats none of it."""

from typing import Literal

import numpy as np
from pydantic import PositiveFloat

from neurofold import SegmentTransform, implements


class RobustScale(SegmentTransform):
    """Scales each channel of each segment by its median and its interquartile range."""

    name: Literal["robust-scale"] = "robust-scale"
    limit: PositiveFloat = 10
    """Where values are clipped, in interquartile ranges."""


@implements(RobustScale)
def robust_scale(spec: RobustScale, segments: np.ndarray, rate_hz: float | None) -> np.ndarray:
    """On (segments, channels, samples). A constant channel becomes zeros."""
    low, median, high = np.percentile(segments, [25, 50, 75], axis=-1, keepdims=True)
    scaled = (segments - median) / np.where(high > low, high - low, 1)
    return scaled.clip(-spec.limit, spec.limit).astype(segments.dtype)
