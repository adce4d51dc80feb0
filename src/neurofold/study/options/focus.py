"""The methods of focus localisation (Zhao 2020). Any study of EEG can use them."""

from itertools import pairwise
from typing import Annotated, ClassVar, Literal, Self, get_args

from pydantic import AfterValidator, Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from neurofold.study.kinds import (
    Analysis,
    Augmentation,
    Labelling,
    Model,
    Output,
    SegmentTransform,
    Simulation,
    Strategy,
)


def _rising(edges: tuple[float, ...]) -> tuple[float, ...]:
    if any(low >= high for low, high in pairwise(edges)):
        raise ValueError("each edge must lie above the one before")
    return edges


Edges = Annotated[tuple[PositiveFloat, ...], AfterValidator(_rising)]


class ChannelLabels(Labelling):
    """Each channel has the label that a table gives it, or else that of its recording in the manifest."""

    name: Literal["channel"] = "channel"
    code: ClassVar[str] = "neurofold.data.labelling.channel:label"
    table: str | None = None
    """The table, relative to the manifest; null means channels.csv, .tsv or .xlsx, if there is one."""
    allow_unlabelled: bool = False
    """Keep recordings in which no channel has a label, as unlabelled examples."""


Entropy = Literal["shannon", "renyi", "tsallis", "phase-1", "phase-2", "approximate", "sample", "permutation"]


class Entropies(SegmentTransform):
    """Eight entropies of each frequency band: (channels, samples) becomes (channels, bands, measures)."""

    name: Literal["entropies"] = "entropies"
    code: ClassVar[str] = "neurofold.transforms.entropies:entropies"
    edges_hz: Edges = Field((0.5, 4, 8, 13, 30, 80, 250, 600), min_length=2)
    """The edges of the bands."""
    max_hz: PositiveFloat | None = None
    """Where the recordings' content ends, if below half the rate. Bands are cut there, or left out."""
    filter_order: int = Field(3, ge=1, le=10)
    """The order of the Butterworth filters, which run forwards and backwards."""
    order: float = Field(2, gt=0, le=10)
    """The order of the Renyi and Tsallis entropies."""
    frame_s: PositiveFloat = 1
    """The length of the frames that the bispectrum is averaged over."""
    template: int = Field(2, ge=1, le=8)
    """The samples in a template of approximate and sample entropy: m."""
    tolerance: PositiveFloat = 0.2
    """How far templates may differ and still match, in standard deviations of the band: r."""
    permutation: int = Field(3, ge=2, le=7)
    """The samples in a pattern of permutation entropy."""
    measures: tuple[Entropy, ...] = Field(get_args(Entropy), min_length=1)
    """The entropies to give, in order."""


class Stft(SegmentTransform):
    """The log amplitude of Hann frames: (channels, samples) becomes (channels, frequencies, frames)."""

    name: Literal["stft"] = "stft"
    code: ClassVar[str] = "neurofold.transforms.stft:stft"
    frame_s: PositiveFloat = 1
    """The length of a frame."""
    overlap: float = Field(0.8, ge=0, lt=1)
    """The share of a frame that the next one repeats."""
    max_hz: PositiveFloat | None = None
    """The highest frequency kept; null means half the rate."""


class ImageModel(Model):
    """A 3 x 3 convolution, max-pooling and a dense layer, on tables of entropies or on spectrograms."""

    name: Literal["cnn-2d"] = "cnn-2d"
    code: ClassVar[str] = "neurofold.models.cnn_2d:Cnn2d"
    filters: PositiveInt = 32
    """Filters in the convolution."""
    dense: PositiveInt = 128
    """Units in the dense layer."""
    standardise: Literal["cell", "row"] = "cell"
    """Scale each cell by its own training statistics, or each row, which suits a spectrogram."""


class EightLayerModel(Model):
    """Convolutions, max-pooling after all but the first, and the classifier: eight layers by default."""

    name: Literal["cnn-1d"] = "cnn-1d"
    code: ClassVar[str] = "neurofold.models.cnn_1d:Cnn1d"
    widths: tuple[PositiveInt, ...] = Field((32, 64, 64, 32), min_length=1)
    """Filters in each convolution."""
    kernel: PositiveInt = 10
    """The length of the filters, in samples."""


class DeepModel(Model):
    """Blocks of strided convolution, max-pooling, batch norm and dropout: 27 layers by default."""

    name: Literal["cnn-1d-deep"] = "cnn-1d-deep"
    code: ClassVar[str] = "neurofold.models.cnn_1d_deep:DeepCnn1d"
    widths: tuple[PositiveInt, ...] = Field((16, 32, 32, 64, 64, 128), min_length=1)
    """Filters in each block; each block quarters the length."""
    dense: PositiveInt = 64
    """Units in the dense layer."""
    dropout: float = Field(0.1, ge=0, lt=1)
    """Dropout after each block."""


class MixedModel(Model):
    """One-dimensional convolutions, whose maps are stacked as an image for two-dimensional ones."""

    name: Literal["cnn-mixed"] = "cnn-mixed"
    code: ClassVar[str] = "neurofold.models.cnn_mixed:MixedCnn"
    widths_1d: tuple[PositiveInt, ...] = Field((32, 64), min_length=1)
    """Filters in each one-dimensional block, which quarters the length. The last is the image's height."""
    kernel: PositiveInt = 9
    """The length of their filters, in samples."""
    widths_2d: tuple[PositiveInt, ...] = Field((8, 16, 32), min_length=1)
    """Filters in each 3 x 3 block, which halves the height and the length."""
    dense: PositiveInt = 64
    """Units in the dense layer."""
    dropout: float = Field(0.3, ge=0, lt=1)
    """Dropout before the dense layer."""


class PositiveUnlabelledStrategy(Strategy):
    """Learns two classes from some examples of the second, and unlabelled ones of both."""

    name: Literal["positive-unlabelled"] = "positive-unlabelled"
    code: ClassVar[str] = "neurofold.training.strategies.positive_unlabelled:PositiveUnlabelled"
    needs_every_class: ClassVar[bool] = False
    prior: float = Field(0.5, gt=0, lt=1)
    """The share of all examples, labelled or not, that are positive. It must be known from elsewhere."""
    risk: Literal["non-negative", "unbiased", "as-negative"] = "non-negative"
    """That of Kiryo et al., the same without its clamp, or a baseline: unlabelled means negative."""
    loss: Literal["sigmoid", "logistic"] = "sigmoid"
    """The loss of one example within the first two risks."""
    labelled_share: float = Field(1, gt=0, le=1)
    """Where no training example is unlabelled: the share of the positive ones whose label training sees."""


class BandMixing(Augmentation):
    """New signals whose DCT coefficients come, band by band, from different examples of one class."""

    name: Literal["band-mixing"] = "band-mixing"
    code: ClassVar[str] = "neurofold.training.augmentations.band_mixing:augment"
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


class EmbeddingAnalysis(Analysis):
    """A t-SNE view of the cohort's features, by class and by subject."""

    name: Literal["embedding"] = "embedding"
    code: ClassVar[str] = "neurofold.report.analyses.embedding:section"
    max_examples: int = Field(1000, ge=10)
    """The most examples shown."""
    perplexity: PositiveFloat = 30
    """About how many neighbours each example is kept close to."""


class ChannelMapAnalysis(Analysis):
    """Held-out channels ranked by the last class's probability, with its course over time."""

    name: Literal["channel-map"] = "channel-map"
    code: ClassVar[str] = "neurofold.report.analyses.channel_map:section"
    max_recordings: PositiveInt = 4
    """The most recordings drawn; the exported ranking holds all."""


class UnlabelledAnalysis(Analysis):
    """The usual figures, estimated from positive and unlabelled test examples and the strategy's prior."""

    name: Literal["positive-unlabelled"] = "positive-unlabelled"
    code: ClassVar[str] = "neurofold.report.analyses.positive_unlabelled:section"


class ChannelMapOutput(Output):
    """The channels of each recording ranked, as a table, and a page with its channel-by-time map."""

    name: Literal["channel-map"] = "channel-map"
    code: ClassVar[str] = "neurofold.report.outputs.channel_map:write"


class IntracranialSimulation(Simulation):
    """Depth electrodes whose focal contacts have more spikes, ripples and slow waves, which come and go."""

    name: Literal["intracranial"] = "intracranial"
    code: ClassVar[str] = "neurofold.simulate.intracranial:write"
    subjects: PositiveInt = 1
    """Patients, with one recording each."""
    channels: int = Field(16, ge=2, le=200)
    """Contacts per patient."""
    focal_share: float = Field(0.5, gt=0, lt=1)
    """The share of the contacts that lie in the focus."""
    labelled_share: float | None = Field(None, gt=0, le=1)
    """Label only this share of the focal contacts, and no others; null labels every contact."""
    duration_s: PositiveInt = 960
    """The length of each recording."""
    rate_hz: int = Field(512, ge=256)
    """The sampling rate."""
    effect: NonNegativeFloat = 1
    """Scales what sets focal contacts apart; at 0 they differ only as all contacts do."""
