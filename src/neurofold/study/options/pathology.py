"""The methods of pathology decoding: networks for cropped training, and their analyses."""

from typing import ClassVar, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from neurofold.study.kinds import Analysis, Model, Simulation, Strategy

Activation = Literal["elu", "relu", "square", "identity"]
Pool = Literal["max", "mean"]


class CroppedModel(Model):
    """A network that reads one crop, and is run over all the crops of a longer segment at once."""

    crop_step: PositiveInt = 1
    """Samples from one crop to the next. A divisor of the network's total stride saves the most time."""
    max_norm: PositiveFloat | None = 2
    """The largest norm of each filter's weights; null means no limit."""
    classifier_max_norm: PositiveFloat | None = 0.5
    """The same for the last layer."""


class DeepConvNet(CroppedModel):
    """The deep network of Schirrmeister et al. 2017, with its strides in the convolutions."""

    name: Literal["deep-convnet"] = "deep-convnet"
    code: ClassVar[str] = "neurofold.models.convnets:Deep"
    filters: tuple[PositiveInt, ...] = Field((25, 50, 100, 200), min_length=1)
    """Filters in each block."""
    kernel: PositiveInt = 10
    """The length of the filters."""
    stride: PositiveInt = 3
    """The stride of each block's convolution."""
    activation: Activation = "elu"
    """The nonlinearity before pooling."""
    pool: Pool = "max"
    """The kind of pooling."""
    pool_length: PositiveInt = 3
    """The length of the pooling, whose stride is 1."""
    classifier_length: PositiveInt = 1
    """The length of the last layer's filters."""
    dropout: float = Field(0.5, ge=0, lt=1)
    """Dropout before each block but the first."""


class ShallowConvNet(CroppedModel):
    """The shallow network of Schirrmeister et al. 2017: log power after learned filters."""

    name: Literal["shallow-convnet"] = "shallow-convnet"
    code: ClassVar[str] = "neurofold.models.convnets:Shallow"
    filters: PositiveInt = 40
    """Temporal filters, and spatial ones."""
    kernel: PositiveInt = 25
    """The length of the temporal filters."""
    activation: Activation = "square"
    """The nonlinearity before pooling. The logarithm after pooling goes with `square` alone."""
    pool: Pool = "mean"
    """The kind of pooling."""
    pool_length: PositiveInt = 75
    """The length of the pooling."""
    stride: PositiveInt = 15
    """The stride of the pooling."""
    classifier_length: PositiveInt = 34
    """The length of the last layer's filters; the defaults give a crop of 594 samples."""
    dropout: float = Field(0.5, ge=0, lt=1)
    """Dropout before the last layer."""


class LinearCrops(CroppedModel):
    """One linear layer on the samples of a crop."""

    name: Literal["linear-crops"] = "linear-crops"
    code: ClassVar[str] = "neurofold.models.convnets:Linear"
    crop_samples: PositiveInt = 600
    """The length of a crop."""


class CroppedStrategy(Strategy):
    """Fits every crop of a segment, and averages the crops. To any other model, a segment is one crop."""

    name: Literal["cropped"] = "cropped"
    code: ClassVar[str] = "neurofold.training.strategies.cropped:CroppedTraining"
    phrase: ClassVar[str] = "cropped training (Schirrmeister et al. 2017)"


class CropsAnalysis(Analysis):
    """Accuracy by crop and by recording, over time, and with only the start of each test recording."""

    name: Literal["crops"] = "crops"
    code: ClassVar[str] = "neurofold.report.analyses.crops:section"
    minutes: tuple[PositiveFloat, ...] = (1, 2, 4, 8, 16)
    """The durations to test with, counted from `preprocessing.skip_s`."""
    average_s: PositiveFloat = 300
    """The length of the moving average; it is at most a quarter of the longest recording."""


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
    code: ClassVar[str] = "neurofold.report.analyses.scalp_maps:band_power"
    segments: PositiveInt = 2000
    """The most segments drawn from each class."""


class PerturbationMaps(BandAnalysis):
    """Scalp maps of how random changes of spectral amplitude correlate with the change in prediction."""

    name: Literal["perturbation-maps"] = "perturbation-maps"
    code: ClassVar[str] = "neurofold.report.analyses.scalp_maps:perturbation"
    trials: int = Field(4000, ge=10)
    """Perturbed held-out segments, over all folds."""
    spread: PositiveFloat = 0.2
    """The standard deviation of the logarithm of each band's random gain."""


class ReportWords(Analysis):
    """Words that are more or less frequent in the reports of wrongly than of rightly decoded recordings."""

    name: Literal["report-words"] = "report-words"
    code: ClassVar[str] = "neurofold.report.analyses.words:section"
    column: str = "report"
    """The manifest's column with the text."""
    min_subjects: PositiveInt = 3
    """A word is shown only if the reports of this many subjects of a class hold it."""
    words: PositiveInt = 7
    """How many words are shown at each end of the ranking."""


class PathologySimulation(Simulation):
    """Clinical EEG with reports. Abnormal has temporal slowing, weaker occipital alpha and less beta."""

    name: Literal["pathology"] = "pathology"
    code: ClassVar[str] = "neurofold.simulate.pathology:write"
    subjects: int = Field(80, ge=4)
    """Subjects; every other one is abnormal."""
    duration_s: PositiveInt = 210
    """The length of each recording."""
    test_share: float = Field(0.4, gt=0, lt=1)
    """The share of subjects on the test side of the manifest's split."""
    effect: NonNegativeFloat = 1
    """Scales the difference between the classes; at 0 only the subjects differ."""
