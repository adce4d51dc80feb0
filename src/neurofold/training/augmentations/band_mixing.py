"""Artificial signals, each put together from the frequency bands of several real ones (Zhao 2020)."""

from typing import TYPE_CHECKING, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat, model_validator

from neurofold.data.cohort import Cohort
from neurofold.data.preprocessing.axes import rate_of
from neurofold.data.preprocessing.examples import BATCH_VALUES, Examples, concatenate
from neurofold.data.preprocessing.segments import featurise
from neurofold.signal.bands import Edges, keep_band, mix_bands, require_rate
from neurofold.study.kinds import (
    Augmentation,
)
from neurofold.study.spec import implements
from neurofold.targets.labels import UNLABELLED

if TYPE_CHECKING:
    from neurofold.training.context import Context

FILTER_ORDER = 3


class BandMixing(Augmentation):
    """New signals whose DCT coefficients come, band by band, from different examples of one class."""

    name: Literal["band-mixing"] = "band-mixing"
    phrase: ClassVar[str] = "mixing frequency bands within a {within} ({ratio} new for each real one)"
    needs_windows: ClassVar[bool] = True
    ratio: float = Field(3, gt=0, le=1000)
    """Artificial examples for each real one."""
    edges_hz: Edges = Field((4, 8, 13, 30, 80, 150), min_length=1)
    """The frequencies at which one source gives way to the next."""
    within: Literal["class", "subject"] = "class"
    """Whether the sources of a signal share only their class, or their subject too."""
    low_hz: PositiveFloat | None = 0.5
    """The lower edge of the third-order Butterworth filter that new signals pass through."""
    high_hz: PositiveFloat | None = 150
    """Its upper edge. Null drops an edge."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low_hz and self.high_hz and self.low_hz >= self.high_hz:
            raise ValueError("low_hz must lie below high_hz")
        return self

    def check_cohort(self, cohort: Cohort) -> None:
        require_rate(self.name, rate_of(cohort.study.preprocessing))


@implements(BandMixing)
def augment(spec: BandMixing, train: Examples, context: "Context") -> Examples:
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
    keys = ["label", "subject"] if spec.within == "subject" else ["label"]
    drawn = [
        rng.choice(rows, bands, replace=len(rows) < bands)
        for rows in index.groupby(keys, observed=True).indices.values()
        if index["label"].iloc[rows[0]] != UNLABELLED
        for _ in range(round(spec.ratio * len(rows)))
    ]
    return np.array(drawn, np.int64).reshape(-1, bands)
