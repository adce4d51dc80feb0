"""Artificial signals, each put together from the frequency bands of several real ones (Zhao 2020)."""

import numpy as np
import pandas as pd

from neurofold.data.examples import BATCH_VALUES, Examples, concatenate
from neurofold.data.labels import UNLABELLED
from neurofold.data.segments import featurise
from neurofold.study.options.focus import BandMixing
from neurofold.training.context import Context
from neurofold.transforms.bands import keep_band, mix_bands, require_rate

FILTER_ORDER = 3


def augment(spec: BandMixing, train: Examples, context: Context) -> Examples:
    """Only the sources of a new signal are kept; it is made again when it is read, unless there are few."""
    rate_hz = require_rate(spec.name, context.shape.rate_hz)
    edges_hz = [edge for edge in spec.edges_hz if edge < rate_hz / 2]
    sources = draw_sources(spec, train.index, len(edges_hz) + 1, context.rng(spec.name, len(train)))
    if not len(sources):
        return train
    preprocessing = context.study.preprocessing
    read = train.windows if preprocessing.segment else train.load
    step = max(BATCH_VALUES // (sources.shape[1] * read(sources[0, :1]).size), 1)

    def mixed(rows: np.ndarray) -> np.ndarray:
        needed, places = np.unique(sources[rows].T, return_inverse=True)
        signals = mix_bands(read(needed)[places.reshape(-1, len(rows))], edges_hz, rate_hz)
        return keep_band(signals, spec.low_hz, spec.high_hz, FILTER_ORDER, rate_hz).astype(np.float32)

    def parts(rows: np.ndarray) -> list[np.ndarray]:
        return np.split(rows, range(step, len(rows), step))

    artificial = Examples(
        train.index.iloc[sources[:, 0]].reset_index(drop=True),
        train.shape,
        lambda rows: np.concatenate([featurise(preprocessing, mixed(part)) for part in parts(rows)]),
        lambda rows: np.concatenate([mixed(part) for part in parts(rows)]),
    )
    return concatenate([train, artificial.cached()])


def draw_sources(spec: BandMixing, index: pd.DataFrame, bands: int, rng: np.random.Generator) -> np.ndarray:
    """(new signals, bands): positions in the index. A signal's sources differ, if its group has enough."""
    keys = ["label", *["subject"] * (spec.within == "subject")]
    drawn = [
        rng.choice(rows, bands, replace=len(rows) < bands)
        for rows in index.groupby(keys, observed=True).indices.values()
        if index["label"].iloc[rows[0]] != UNLABELLED
        for _ in range(round(spec.ratio * len(rows)))
    ]
    return np.array(drawn, np.int64).reshape(-1, bands)
