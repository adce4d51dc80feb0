"""Scalp maps of the classes' band power, and of the bands that the model relies on."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from neurofold._internal.hashing import seed_of
from neurofold.data.preprocessing.axes import rate_of
from neurofold.report.charts.scalp import scalp_maps
from neurofold.report.charts.traces import is_waveform
from neurofold.report.results import Results
from neurofold.report.section import Block, Picture, Section
from neurofold.study.kinds import Analysis
from neurofold.study.spec import implements

if TYPE_CHECKING:
    from neurofold.explain.bands import Band

UNFIT = (
    "These maps need segments that are waveforms of all channels, preprocessed alike in every fold, "
    "at a rate that holds one of the bands."
)


class BandAnalysis(Analysis):
    """An analysis by electrode and frequency band."""

    bands_hz: tuple[tuple[NonNegativeFloat, PositiveFloat], ...] = Field(
        ((0, 4), (4, 8), (8, 14), (14, 20), (20, 30), (30, 50)), min_length=1
    )
    """The bands, each from its lower edge up to but without its upper one."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if any(low >= high for low, high in self.bands_hz):
            raise ValueError("each band must give its lower edge first")
        return self


class BandPowerMaps(BandAnalysis):
    """Scalp maps of the log ratio of median power between the classes."""

    name: Literal["band-power-maps"] = "band-power-maps"
    segments: PositiveInt = 2000
    """The most segments drawn from each class."""


class PerturbationMaps(BandAnalysis):
    """Scalp maps of how random changes of spectral amplitude correlate with the change in prediction."""

    name: Literal["perturbation-maps"] = "perturbation-maps"
    trials: int = Field(4000, ge=10)
    """Perturbed held-out segments, over all folds."""
    spread: PositiveFloat = 0.2
    """The standard deviation of the logarithm of each band's random gain."""


@implements(BandPowerMaps)
def band_power(spec: BandPowerMaps, results: Results) -> Section:
    """Each later class against the first."""
    from neurofold.explain.bands import log_ratio, median_power

    title, classes = "Band power on the scalp", results.classes
    if not (bands := _bands(spec, results)):
        return Section(title, [UNFIT])
    examples, rng = results.examples(), np.random.default_rng(seed_of(results.study.seed, spec.name))
    powers = []
    for label in range(len(classes)):
        rows = np.flatnonzero((examples.labels == label) & ~examples.index["control"])
        powers.append(median_power(examples.take(np.sort(rng.permutation(rows)[: spec.segments]))))
    maps = np.array([log_ratio(power, powers[0], np.array(list(bands.values()))) for power in powers[1:]])
    method = (
        f"Power is the median over up to {spec.segments:,} segments of each class, of "
        f"{results.study.preprocessing.window_s:g} s under a Blackman-Harris window. These maps describe "
        "the data; no model plays a part in them."
    )
    return _section(spec, results, title, method, maps, "Natural log of the power ratio", "more power in")


@implements(PerturbationMaps)
def perturbation(spec: PerturbationMaps, results: Results) -> Section:
    """Each fold's model is probed on its own held-out segments."""
    from neurofold.explain.bands import correlation, perturb

    title = "What the model responds to"
    if not (bands := _bands(spec, results)):
        return Section(title, [UNFIT])
    rng, trials = np.random.default_rng(seed_of(results.study.seed, spec.name)), []
    for outcome in results.folds:
        examples = results.test_examples(outcome)
        if len(examples):
            count = -(-spec.trials // len(results.folds))
            drawn = examples.take(np.sort(np.resize(rng.permutation(len(examples)), count)))
            masks = np.array(list(bands.values()))
            trials.append(perturb(outcome.model().network, drawn, masks, spec.spread, rng))
    gains, changes = map(np.concatenate, zip(*trials, strict=True))
    method = (
        f"In {len(gains):,} trials on held-out segments, each band of each channel was scaled by a random "
        "gain. The maps correlate each gain with the change in the model's log-odds; values within "
        f"\N{PLUS-MINUS SIGN}{2 / np.sqrt(len(gains)):.2f} may be chance. They show what the model uses, "
        "which includes channels that only serve to cancel noise."
    )
    red = "more amplitude moves the answer towards"
    return _section(spec, results, title, method, correlation(gains, changes), "Correlation", red)


def _bands(spec: BandAnalysis, results: Results) -> dict[Band, np.ndarray]:
    from neurofold.explain.bands import band_masks

    settings = results.study.preprocessing
    alike = all(outcome.info.study.preprocessing == settings for outcome in results.folds)
    rate_hz, shape = rate_of(settings), results.folds[0].info.example
    if not rate_hz or not is_waveform(settings, shape) or settings.per_channel or not alike:
        return {}
    return band_masks(spec.bands_hz, shape[-1], rate_hz)


def _section(
    spec: BandAnalysis, results: Results, title: str, method: str, maps: np.ndarray, unit: str, red: str
) -> Section:

    columns = [f"{low:g}-{high:g} Hz" for low, high in _bands(spec, results)]
    channels = pd.Index(results.folds[0].info.channels, name="channel")
    tables = {
        name: pd.DataFrame(values.astype(float), channels, columns)
        for name, values in zip(results.classes[1:], maps, strict=True)
    }
    blocks: list[Block] = [method]
    for name, table in tables.items():
        caption = f"'{name}' against '{results.classes[0]}'. Red: {red} '{name}'. Left is left."
        blocks.append(Picture(scalp_maps(table, unit), caption))
    values = {name: table.round(4).to_dict() for name, table in tables.items()}
    return Section(
        title, blocks, values, {f"{spec.name}.csv": pd.concat(tables, names=["class"]).reset_index()}
    )
