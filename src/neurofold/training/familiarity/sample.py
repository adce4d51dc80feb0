"""A bounded sample of rows and of features, so that neither a long file nor a large cohort costs more."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from neurofold.data.preprocessing.axes import rate_of
from neurofold.data.preprocessing.examples import Examples
from neurofold.data.preprocessing.spans import span_numbers
from neurofold.data.preprocessing.stored_features import extractors_of
from neurofold.signal.mrs.alignment import detail
from neurofold.study.schema import Study

Blocks = dict[str, np.ndarray]
"""By name, arrays (rows, features)."""
MAX_FEATURES, BANDS, MAX_CHANNELS = 512, 16, 32


@dataclass(frozen=True)
class Sample:
    """A row is a span where the model reads stored features, and else an example."""

    spans: np.ndarray
    """The number of each example's row."""
    first: np.ndarray
    """The position of the first example of each chosen row, in the order of their numbers."""

    @property
    def chosen(self) -> np.ndarray:
        """Whether each example is in a chosen row."""
        return np.isin(self.spans, self.spans[self.first])


def sample_of(index: pd.DataFrame, study: Study, groups: np.ndarray, most: int) -> Sample:
    """At most so many rows of each group of examples, spread over it. The group -1 is left out."""
    spans = span_numbers(index, study, [groups]) if extractors_of(study) else np.arange(len(index))
    first = np.unique(spans, return_index=True)[1]
    first = first[groups[first] >= 0]
    order = np.argsort(groups[first], kind="stable")
    members = np.split(order, np.flatnonzero(np.diff(groups[first][order])) + 1)
    return Sample(spans, first[np.sort(np.concatenate([rows[spread(len(rows), most)] for rows in members]))])


def spread(count: int, most: int) -> np.ndarray:
    """One position in each of `most` equal parts. Even steps could meet the same channel every time."""
    if count <= most:
        return np.arange(count)
    edges = np.arange(most + 1) * count // most
    return edges[:-1] + (np.diff(edges) * ((0.5 + 0.618 * np.arange(most)) % 1)).astype(int)


def thinned(features: np.ndarray) -> np.ndarray:
    """(rows, MAX_FEATURES at most), the same ones each time. They give much the same distances as all."""
    features = features.reshape(len(features), np.prod(features.shape[1:], dtype=int))
    return features[:, _columns(features.shape[1])].astype(np.float32)


@cache
def _columns(width: int) -> np.ndarray:
    return np.sort(np.random.RandomState(0).permutation(width)[:MAX_FEATURES])


def stacked(parts: list[Blocks]) -> Blocks:
    """The blocks of successive rows as one."""
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def input_blocks(examples: Examples, study: Study) -> Blocks:
    """Of a signal its relative spectra and its channels' correlations, and of other input its values."""
    spec, rate_hz = study.preprocessing, rate_of(study.preprocessing)
    is_signal = bool(rate_hz) and examples.shape[1:] == (round(spec.window_s * (rate_hz or 0)),)
    parts = []
    for x in examples.batches():
        blocks = {} if is_signal else {"input": x}
        if is_signal or (rate_hz is None and x.ndim == 3):
            blocks |= _signal_blocks(x[:, spread(x.shape[1], MAX_CHANNELS)].astype(np.float64), is_signal)
        parts.append({name: thinned(block) for name, block in blocks.items()})
    return stacked(parts)


def _signal_blocks(x: np.ndarray, is_filtered: bool) -> Blocks:
    """Neither depends on the gain, which a network may ignore. If it does not, its embedding shows it."""
    centred = x - x.mean(axis=-1, keepdims=True)
    unit = centred / (np.linalg.norm(centred, axis=-1, keepdims=True) + 1e-30)
    power = np.square(np.abs(np.fft.rfft(unit * np.hanning(x.shape[-1])))) / x.shape[-1]
    starts = np.unique(np.arange(BANDS) ** 2 * power.shape[-1] // BANDS**2)
    # EEG's floor hides what its filters leave. The transform of an MR spectrum shows linewidth and noise.
    floor = 1e-5 if is_filtered else 1e-7
    blocks = {"spectrum": np.log(np.add.reduceat(power, starts, axis=-1) + floor)}
    if not is_filtered:
        # An MR spectrum is a few upright peaks. Their skewness is near 0 in noise, and negative upside down.
        blocks["peaks"] = np.mean(detail(unit, 0.004, 0.025) ** 3, axis=-1)
    if x.shape[1] > 1:
        blocks["correlation"] = (unit @ unit.mT)[:, *np.triu_indices(x.shape[1], 1)]
    return blocks
