"""The methods of spike detection: markers, detectors, simulated spikes, and lists of events."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from neurofold.study.kinds import Analysis, Augmentation, Labelling, Model, Output, Simulation

Name = Annotated[str, Field(min_length=1)]
Fraction = Annotated[float, Field(gt=0, lt=1)]


class MarkerLabels(Labelling):
    """A segment that holds a marker is an event, and every other one is background."""

    name: Literal["markers"] = "markers"
    code: ClassVar[str] = "neurofold.data.labelling.markers:label"
    source: Literal["auto", "annotations", "tables"] = "auto"
    """`auto` takes a recording's table of events if it has one, and else its annotations."""
    markers: tuple[Name, ...] = ("spike",)
    """The texts that mark an event, in any case. A table's `rater` column says whose they are."""
    raters: dict[Name, tuple[Name, ...]] = Field(default_factory=dict)
    """Raters who each use texts of their own, as in `{A: [SPIKE_1], B: [SPIKE_2]}`; it replaces `markers`."""
    use: tuple[Name, ...] | None = Field(None, min_length=1)
    """The raters whose markers count; null means all."""
    combine: Literal["union", "majority", "intersection"] = "union"
    """Whether any, most or all of those raters must have marked an event."""
    tolerance_s: NonNegativeFloat = 0.008
    """Markers of different raters that lie within this time are of one event."""
    event: Name = "spike"
    """The class of the marked segments."""
    background: Name = "background"
    """The class of the others."""

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        texts = [text.casefold() for own in self.raters.values() for text in own]
        if len(set(texts)) < len(texts):
            raise ValueError("each text may stand only once under `raters`")
        if self.event == self.background:
            raise ValueError("`event` and `background` must differ")
        return self


class TransientModel(Model):
    """Finds a brief waveform that stands out from its channel's background, at any time, on any channel."""

    name: Literal["transient"] = "transient"
    code: ClassVar[str] = "neurofold.models.transient:Transient"
    filters: PositiveInt = 8
    """Temporal filters, which all channels share. The later layers have twice as many."""
    kernel: PositiveInt = 21
    """Their length, in samples."""
    dropout: float = Field(0.1, ge=0, lt=1)
    """Dropout before the classifier."""


class SmallCnn(Model):
    """The small network of Wlotzka 2022: three convolutions, max pooling, dropout and a dense layer."""

    name: Literal["small-cnn"] = "small-cnn"
    code: ClassVar[str] = "neurofold.models.small_cnn:Small"
    filters: PositiveInt = 2
    """Filters in each convolution."""
    kernel: PositiveInt = 2
    """Their length."""
    pool: PositiveInt = 2
    """The length of the pooling."""
    dropout: float = Field(0.5, ge=0, lt=1)
    """Dropout before the dense layer."""
    along: Literal["channels", "time"] = "channels"
    """The axis that the filters slide along. `channels` gives the thesis's 1,052 parameters."""


class VggModel(Model):
    """VGG-C, with the segment as an image of channels by samples."""

    name: Literal["vgg"] = "vgg"
    code: ClassVar[str] = "neurofold.models.vgg:Vgg"
    width: PositiveInt = 64
    """Filters in the first block. Later blocks have 2, 4, 8 and 8 times as many, and the dense layers 64."""
    dropout: float = Field(0.5, ge=0, lt=1)
    """Dropout after each hidden dense layer."""


class SpikeInjection(Augmentation):
    """Adds simulated spikes to copies of training segments of the first class, as examples of the last."""

    name: Literal["spike-injection"] = "spike-injection"
    code: ClassVar[str] = "neurofold.training.augmentations.spikes:inject"
    needs_windows: ClassVar[bool] = True
    share: PositiveFloat = 0.25
    """New examples for each training segment of the first class."""
    snr: tuple[PositiveFloat, ...] = Field((2, 3, 4, 6), min_length=1)
    """The ratios drawn from: the peak over the segment's standard deviation, where the spike is largest."""
    electrodes: tuple[str, ...] | None = Field(None, min_length=1)
    """The electrodes that the sources lie near; null means any of the study's."""


class DetectionAnalysis(Analysis):
    """Opens the report with figures that suit rare events. The last class is the event."""

    name: Literal["detection"] = "detection"
    code: ClassVar[str] = "neurofold.report.analyses.detection:section"
    specificity: Fraction = 0.99
    """The specificity at which sensitivity is reported."""


class AgreementAnalysis(Analysis):
    """How well the raters of `labels: markers` agree."""

    name: Literal["rater-agreement"] = "rater-agreement"
    code: ClassVar[str] = "neurofold.report.analyses.agreement:section"


class EventsOutput(Output):
    """The detections as events.tsv, as EDF+ annotations, and on their traces. The last class is the event."""

    name: Literal["events"] = "events"
    code: ClassVar[str] = "neurofold.report.outputs.events:write"
    threshold: Fraction = 0.5
    """The lowest score of a detection. The report gives the score that the operating threshold amounts to."""
    max_pictures: PositiveInt = 300
    """The most detections drawn for one recording, the most probable first. The files list all."""


class SpikesSimulation(Simulation):
    """Spikes and waves from a dipole, added to real or simulated background EEG."""

    name: Literal["spikes"] = "spikes"
    code: ClassVar[str] = "neurofold.simulate.spikes:write"
    background: str | None = None
    """A manifest or folder of recordings without spikes, whose subjects are kept; null simulates them."""
    subjects: int = Field(20, ge=1)
    """Subjects of simulated background."""
    duration_s: int = Field(240, ge=6)
    """The length of each recording; of a real one, the most that is used."""
    rate_hz: int = Field(125, ge=64)
    """The rate of the files."""
    share: float = Field(0.04, gt=0, le=1)
    """The chance that any 2 s hold a spike."""
    snr: tuple[PositiveFloat, ...] = Field((2, 3, 4, 6), min_length=1)
    """The ratios drawn from: the peak over the background's RMS, in the spike's largest bipolar channel."""
    electrodes: tuple[str, ...] = Field(("F3",), min_length=1)
    """Each subject's dipole lies near one of these."""
    copies: PositiveInt = 1
    """Recordings made of each background, with other spikes. Later ones start up to 2 s later."""
    permuted_channels: int = Field(0, ge=0, le=19)
    """Electrodes whose backgrounds change places in each later copy; the thesis has 5."""
    raters: PositiveInt = 1
    """A single rater is exact. Several each miss one spike in ten, and mark within 4 ms of the peak."""
