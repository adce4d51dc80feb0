"""Scaling of single segments."""

import numpy as np

from neurofold.study.options.common import ZScore


def zscore(spec: ZScore, segments: np.ndarray, rate_hz: float | None) -> np.ndarray:
    """Standardise along the last axis; a constant channel becomes zeros."""
    centred = segments - segments.mean(axis=-1, keepdims=True)
    spread = centred.std(axis=-1, keepdims=True)
    return centred / np.where(spread > 0, spread, 1)
