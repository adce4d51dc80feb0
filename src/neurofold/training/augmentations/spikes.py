"""Simulated spikes, mixed into the real training data."""

from typing import TYPE_CHECKING, ClassVar, Literal

import numpy as np
from pydantic import Field, PositiveFloat

from neurofold.data.cohort import Cohort
from neurofold.data.preprocessing.axes import rate_of
from neurofold.data.preprocessing.examples import Examples, concatenate
from neurofold.data.preprocessing.segments import featurise
from neurofold.electrodes.names import canonical
from neurofold.errors import InputError
from neurofold.signal.continuous import Signal
from neurofold.signal.dipoles import dipole_fields, random_stretch, spike_and_wave
from neurofold.study.kinds import Augmentation
from neurofold.study.schema import Preprocessing
from neurofold.study.spec import implements

if TYPE_CHECKING:
    from neurofold.training.context import Context

DIPOLES = 128


class SpikeInjection(Augmentation):
    """Adds simulated spikes to copies of training segments of the first class, as examples of the last."""

    name: Literal["spike-injection"] = "spike-injection"
    phrase: ClassVar[str] = "simulated spikes ({share} per background segment; SNR {snr})"
    needs_windows: ClassVar[bool] = True
    share: PositiveFloat = 0.25
    """New examples for each training segment of the first class."""
    snr: tuple[PositiveFloat, ...] = Field((2, 3, 4, 6), min_length=1)
    """The ratios drawn from: the peak over the segment's standard deviation, where the spike is largest."""
    electrodes: tuple[str, ...] | None = Field(None, min_length=1)
    """The electrodes that the sources lie near; null means any of the study's."""

    def check_cohort(self, cohort: Cohort) -> None:
        _scalp_rate(cohort.study.preprocessing)


@implements(SpikeInjection)
def inject(spec: SpikeInjection, train: Examples, context: "Context") -> Examples:
    """The new examples are made when they are loaded, and are the same each time."""
    settings, rng = context.study.preprocessing, context.rng(spec.name)
    templates = _templates(spec, settings, rng)
    length = templates.shape[-1] // 2
    # The templates are in the study's own montage, which other views may not share.
    quiet = np.flatnonzero((train.labels == 0) & (train.index["view"] == 0))
    hosts = train.take(np.sort(np.resize(rng.permutation(quiet), round(spec.share * len(quiet)))))
    chosen, peaks = rng.integers(DIPOLES, size=len(hosts)), rng.integers(length, size=len(hosts))
    ratios, largest = rng.choice(spec.snr, len(hosts)), np.abs(templates).max(axis=2).argmax(axis=1)

    def windows(rows: np.ndarray) -> np.ndarray:
        values = hosts.windows(rows).copy()
        for window, template, peak, ratio in zip(
            values, chosen[rows], peaks[rows], ratios[rows], strict=True
        ):
            height_uv = ratio * window[largest[template]].std()
            window += height_uv * templates[template, :, length - peak : 2 * length - peak]
        return values

    index = hosts.index.assign(label=np.int16(len(context.classes) - 1))
    return concatenate(
        [train, Examples(index, train.shape, lambda rows: featurise(settings, windows(rows)), windows)]
    )


def _scalp_rate(settings: Preprocessing) -> float:
    rate_hz = rate_of(settings)
    if not rate_hz or isinstance(settings.channels, str) or settings.per_channel:
        cause = "spike-injection needs segments of scalp EEG with named electrodes"
        raise InputError("training.augmentations", cause, "List them in preprocessing.channels.")
    return rate_hz


def _templates(spec: SpikeInjection, settings: Preprocessing, rng: np.random.Generator) -> np.ndarray:
    """(dipoles, channels, two windows): spikes of height 1 at the centre, after the signal transforms."""
    rate_hz = _scalp_rate(settings)
    electrodes, length = tuple(map(canonical, settings.channels)), round(settings.window_s * rate_hz)
    near = [canonical(str(name)) for name in rng.choice(spec.electrodes or electrodes, DIPOLES)]
    templates = []
    for field in dipole_fields(electrodes, near, rng):
        course = spike_and_wave(2 * length, rate_hz, length / rate_hz, random_stretch(rng))
        signal = Signal.of(np.outer(field, course), rate_hz, electrodes)
        for transform in settings.signal:
            signal = transform.resolve()(transform, signal)
        values = signal.read(0, signal.samples)
        templates.append(values / np.abs(values).max())
    return np.array(templates)
