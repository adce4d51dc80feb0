"""A step's features, from its own frame and the earlier ones. Every length is counted in steps."""

import numpy as np
import pandas as pd

from neurofold.features.frames import WAVEFORM

MEANS = (2, 6, 12, 36)
EARLIER = (4, 3)
"""The mean of so many steps, so many steps ago: an index or a rater lags behind the signal."""
VARYING = 12
"""The steps over which the spread is taken, which tells bursts between suppressions from a steady signal."""


def with_history(frames: np.ndarray, steps: np.ndarray, typical: np.ndarray) -> np.ndarray:
    """float32 (rows, features), for one recording's causal frames (rows, values) at these rising steps.

    `typical` (values,) stands in for a band that the file's rate cannot hold. A missing step is passed over.
    """
    frames = np.where(np.isnan(frames), typical, frames).astype(float)
    bands = frames[:, frames.shape[1] // 2 : -len(WAVEFORM)]
    shape, shares = (
        bands - bands.mean(axis=1, keepdims=True),
        bands - np.log10((10**bands).sum(axis=1))[:, None],
    )
    # A pause of any length only has to empty the longest mean.
    places = np.diff(steps, prepend=steps[0]).clip(max=MEANS[-1]).cumsum()
    grid = pd.DataFrame(np.hstack([frames, shape, shares]), places).reindex(range(places[-1] + 1))
    means = [grid.rolling(length, min_periods=1).mean() for length in MEANS]
    earlier = grid.rolling(EARLIER[0], min_periods=1).mean().shift(EARLIER[1]).to_numpy()
    parts = [
        *means,
        np.where(np.isnan(earlier), means[1], earlier),
        grid.rolling(VARYING, min_periods=1).std(ddof=0),
    ]
    return np.hstack([np.asarray(part, np.float32)[places] for part in parts])
