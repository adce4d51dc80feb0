"""The methods of the general presets."""

from typing import ClassVar, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from neurofold.study.kinds import (
    Labelling,
    Model,
    Pooling,
    SegmentTransform,
    SignalTransform,
    Simulation,
    Strategy,
)


class FileLabels(Labelling):
    """Each recording has the one label of its row in the manifest."""

    name: Literal["file"] = "file"
    code: ClassVar[str] = "neurofold.data.labelling.file:label"
    allow_unlabelled: bool = False
    """Keep recordings with an empty label, as unlabelled examples."""


class Bandpass(SignalTransform):
    """A zero-phase Butterworth filter."""

    name: Literal["bandpass"] = "bandpass"
    code: ClassVar[str] = "neurofold.transforms.filters:bandpass"
    low_hz: PositiveFloat | None = 0.5
    """The lower edge; null gives a low-pass."""
    high_hz: PositiveFloat | None = None
    """The upper edge; null, or an edge at or past half the rate, gives a high-pass."""
    order: PositiveInt = 4
    """The order of each of the two passes."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low_hz and self.high_hz and self.low_hz >= self.high_hz:
            raise ValueError("low_hz must lie below high_hz")
        return self

    def prose(self) -> str:
        edges = [f"{side} {hz:g} Hz" for side, hz in (("from", self.low_hz), ("to", self.high_hz)) if hz]
        return f"a zero-phase Butterworth filter of order {self.order}, passing {' '.join(edges) or 'all'}"


class Notch(SignalTransform):
    """A zero-phase notch against mains hum."""

    name: Literal["notch"] = "notch"
    code: ClassVar[str] = "neurofold.transforms.filters:notch"
    phrase: ClassVar[str] = "a zero-phase notch at {frequency_hz:g} Hz (quality {quality:g})"
    frequency_hz: PositiveFloat = 50
    """The mains frequency."""
    quality: PositiveFloat = 30
    """The frequency over the width of the notch."""


class Clip(SignalTransform):
    """Limits the amplitude."""

    name: Literal["clip"] = "clip"
    code: ClassVar[str] = "neurofold.transforms.filters:clip"
    phrase: ClassVar[str] = "clipping at {limit_uv:g} microvolts"
    limit_uv: PositiveFloat = 800
    """The largest value kept, either side of zero."""


class ZScore(SegmentTransform):
    """Gives each channel of each segment a mean of 0 and a standard deviation of 1."""

    name: Literal["zscore"] = "zscore"
    code: ClassVar[str] = "neurofold.transforms.scaling:zscore"
    phrase: ClassVar[str] = "z-scoring"


class Descriptors(SegmentTransform):
    """Each channel's power by band and the shape of its waveform: a few dozen numbers for a small network."""

    name: Literal["descriptors"] = "descriptors"
    code: ClassVar[str] = "neurofold.transforms.descriptors:describe"
    bands: PositiveInt = 20
    """Bands, evenly spaced in log frequency; those narrower than 1 Hz are merged."""
    lags: tuple[PositiveInt, ...] = (1, 2, 4, 8, 16)
    """The lags, in samples, over which changes of the signal are described."""


class CompactModel(Model):
    """A small convolutional network that reads power and waveform at several time scales."""

    name: Literal["compact"] = "compact"
    code: ClassVar[str] = "neurofold.models.compact:Compact"
    phrase: ClassVar[str] = "a convolutional network of {stages} stages of {width} filters"
    width: PositiveInt = 32
    """Filters in each stage."""
    stages: PositiveInt = 4
    """Stages; each halves the length."""
    kernel: PositiveInt = 9
    """The length of the filters, in samples."""
    dropout: float = Field(0.3, ge=0, lt=1)
    """Dropout before the classifier."""


class DenseModel(Model):
    """Dense layers on the flattened example."""

    name: Literal["dense"] = "dense"
    code: ClassVar[str] = "neurofold.models.dense:Dense"
    phrase: ClassVar[str] = "a dense network with hidden layers of {widths} units and dropout {dropout:g}"
    widths: tuple[PositiveInt, ...] = (128, 32)
    """Units in each hidden layer; none gives a linear model."""
    dropout: float = Field(0.5, ge=0, lt=1)
    """Dropout after each hidden layer."""
    batch_norm: bool = False
    """Batch normalisation in each hidden layer."""
    standardise: bool = True
    """Scale each input feature by its mean and spread over the training examples."""
    l2: NonNegativeFloat = 0
    """The factor of the summed squared weights in the loss."""


class PlainStrategy(Strategy):
    """Fits the model to the labelled segments."""

    name: Literal["plain"] = "plain"
    code: ClassVar[str] = "neurofold.training.strategies.plain:Plain"
    phrase: ClassVar[str] = "minimising the cross-entropy"


class MeanPooling(Pooling):
    """The mean of the segments' probabilities."""

    name: Literal["mean"] = "mean"
    code: ClassVar[str] = "neurofold.evaluation.pooling:mean"
    phrase: ClassVar[str] = "the mean of its examples' scores"


class MaxPooling(Pooling):
    """The probabilities of the segment that is least likely to be of the first class."""

    name: Literal["max"] = "max"
    code: ClassVar[str] = "neurofold.evaluation.pooling:most_abnormal"
    phrase: ClassVar[str] = "that of its most abnormal example"


class SlowingSimulation(Simulation):
    """Scalp EEG in which patients have more theta and a slower alpha rhythm than controls."""

    name: Literal["slowing"] = "slowing"
    code: ClassVar[str] = "neurofold.simulate.slowing:write"
    subjects: int = Field(40, ge=2)
    """Subjects; every other one is a patient."""
    duration_s: PositiveInt = 60
    """The length of each recording."""
    effect: NonNegativeFloat = 1
    """Scales the difference between the classes; at 0 only the subjects differ."""


class SpectraSimulation(Simulation):
    """A table of MR spectra; some of a patient's voxels hold tumour tissue, and all carry the label."""

    name: Literal["spectra"] = "spectra"
    code: ClassVar[str] = "neurofold.simulate.spectra:write"
    subjects: int = Field(80, ge=2)
    """Patients; every other one has a tumour."""
    spectra_mean: PositiveFloat = 8
    """The mean number of spectra per patient."""
    spectra_sd: PositiveFloat = 6
    """Its standard deviation."""
    tumor_share: float = Field(0.5, gt=0, le=1)
    """The mean share of a tumour patient's voxels that hold tumour."""
    effect: NonNegativeFloat = 1
    """Scales the difference between tumour and healthy tissue."""
