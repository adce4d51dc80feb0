"""The general presets' model: cheap candidates, blended by how they do on inner folds."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from neurofold.study.kinds import Analysis, Model, Pooling, Strategy
from neurofold.study.spec import ByName


class ReadoutModel(Model):
    """Fixed features under a linear layer."""

    kernel: Literal["linear", "rbf"] = "linear"
    """With `rbf` the layer reads each example's Gaussian similarity to some training examples."""
    landmarks: int = Field(512, ge=2, le=4096)
    """The most training examples that set the features' scale, and that `rbf` compares with."""


class SpectralModel(ReadoutModel):
    """Each channel's power by band, and the shape of its waveform."""

    name: Literal["spectral"] = "spectral"
    code: ClassVar[str] = "neurofold.models.readouts.spectral:Spectral"
    phrase: ClassVar[str] = "{kernel} ridge regression on band power and waveform descriptors"


class CovarianceModel(ReadoutModel):
    """The channels' covariance in each band, in the tangent space at the training data's mean."""

    name: Literal["covariance"] = "covariance"
    code: ClassVar[str] = "neurofold.models.readouts.covariance:Covariance"
    phrase: ClassVar[str] = "{kernel} ridge regression on band-wise channel covariances in the tangent space"
    edges_hz: tuple[PositiveFloat, ...] = Field((1, 4, 8, 13, 20, 30, 45, 80), min_length=2)
    """The edges of the bands. Those that the rate cannot hold are left out."""
    components: PositiveInt = 32
    """More channels than this are reduced to their principal components."""
    shrinkage: float = Field(0.05, gt=0, lt=1)
    """The share by which each covariance is drawn towards the mean's shape."""


class RandomKernelsModel(ReadoutModel):
    """Fixed convolutions of the signal and of its slope, pooled in three ways, after MultiRocket."""

    name: Literal["random-kernels"] = "random-kernels"
    code: ClassVar[str] = "neurofold.models.readouts.random_kernels:RandomKernels"
    phrase: ClassVar[str] = "{kernel} ridge regression on random convolution kernels of the MultiRocket kind"
    dilations: PositiveInt = 8
    """The time scales at which each of the 84 kernels is applied."""
    thresholds: PositiveInt = 2
    """The levels that each convolution's output is compared with."""


class AlignedModel(ReadoutModel):
    """The points of a spectrum, once it is shifted onto the training data's mean and smoothed."""

    name: Literal["aligned"] = "aligned"
    code: ClassVar[str] = "neurofold.models.readouts.aligned:Aligned"
    max_shift: float = Field(0.015, ge=0, le=0.2)
    """The largest shift, as a share of the axis."""
    smoothing: NonNegativeFloat = 0.004
    """The width (one standard deviation) of the smoothing, as a share of the axis."""
    baseline: PositiveFloat | None = None
    """The width of a smoothing that is subtracted, to leave the peaks; null keeps the baseline."""

    def prose(self) -> str:
        return (
            f"{self.kernel} ridge regression on aligned spectra{' less their baseline' * bool(self.baseline)}"
        )


class BlendModel(Model):
    """A weighted sum of several models' scores."""

    name: Literal["blend"] = "blend"
    code: ClassVar[str] = "neurofold.models.blend:Blend"
    candidates: tuple[Annotated[Model, ByName()], ...] = Field((SpectralModel(),), min_length=1)
    """Models of fixed features, and networks. The `training` keys for epochs apply to the networks."""
    inner_folds: int = Field(4, ge=2, le=20)
    """The folds within the training subjects. A network is trained on each, and the copies are averaged."""

    @model_validator(mode="after")
    def _flat(self) -> Self:
        if any(isinstance(candidate, BlendModel) for candidate in self.candidates):
            raise ValueError("a blend cannot hold a blend: list its candidates here")
        return self

    def prose(self) -> str:
        parts = "; ".join(candidate.prose() for candidate in self.candidates)
        return f"a blend, over {self.inner_folds} inner folds, of: {parts}"


class BlendedStrategy(Strategy):
    """Fits a blend's candidates on inner folds, which choose each one's ridge penalty and its share."""

    name: Literal["blended"] = "blended"
    code: ClassVar[str] = "neurofold.training.strategies.blended:Blended"
    phrase: ClassVar[str] = (
        "inner cross-validation, which chose each ridge penalty and each candidate's share"
    )
    max_examples: PositiveInt = 20000
    """The most training examples that are read, spread evenly over the recordings."""
    max_rows: int = Field(1200, ge=8, le=8000)
    """Above this many, neighbouring examples' features are averaged, which bounds time and memory."""


class LogMeanPooling(Pooling):
    """The geometric mean of the segments' probabilities, which is the mean of their logits."""

    name: Literal["log-mean"] = "log-mean"
    code: ClassVar[str] = "neurofold.evaluation.pooling:log_mean"
    phrase: ClassVar[str] = "the geometric mean of its examples' scores"


class BlendChoice(Analysis):
    """Each candidate's share, penalty and inner score in every fold; also written as blend.csv."""

    name: Literal["blend-choice"] = "blend-choice"
    code: ClassVar[str] = "neurofold.report.analyses.blend_choice:section"
