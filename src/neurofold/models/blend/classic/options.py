"""The options of the readouts. They stand apart so that reading a study needs no torch."""

from typing import ClassVar, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from neurofold.study.kinds import Model, PatientRows


class ReadoutModel(Model):
    """Fixed features under a linear layer."""

    needs_classes: ClassVar[bool] = True
    kernel: Literal["linear", "rbf"] = "linear"
    """With `rbf` the layer reads each example's Gaussian similarity to some training examples."""
    penalty: PositiveFloat = 1
    """As a multiple of one example's variance. The inner folds may choose 10 or 100 times as much."""
    landmarks: int = Field(512, ge=2, le=4096)
    """The most training examples that set the features' scale, and that `rbf` compares with."""

    def patient_rows(self) -> PatientRows | None:
        if self.kernel == "linear":
            return super().patient_rows()
        reveals = "holds the features of training examples, with weights that tell their labels"
        return PatientRows(reveals, ("landmarks", "whitening"))

    def has_gradient(self) -> bool:
        return False

    def uses_gpu(self) -> bool:
        return False


class SpectralModel(ReadoutModel):
    """Each channel's power by band, and the shape of its waveform."""

    name: Literal["spectral"] = "spectral"
    code: ClassVar[str] = "neurofold.models.blend.classic.spectral:Spectral"
    phrase: ClassVar[str] = "{kernel} ridge regression on band power and waveform descriptors"


class CovarianceModel(ReadoutModel):
    """The channels' covariance in each band, in the tangent space at the training data's mean."""

    name: Literal["covariance"] = "covariance"
    code: ClassVar[str] = "neurofold.models.blend.classic.covariance:Covariance"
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
    code: ClassVar[str] = "neurofold.models.blend.classic.random_kernels:RandomKernels"
    phrase: ClassVar[str] = "{kernel} ridge regression on random convolution kernels of the MultiRocket kind"
    dilations: PositiveInt = 8
    """The time scales at which each of the 84 kernels is applied."""
    thresholds: PositiveInt = 2
    """The levels that each convolution's output is compared with."""


class AlignedModel(ReadoutModel):
    """The points of a spectrum, once it is shifted onto the training data's mean and smoothed."""

    name: Literal["aligned"] = "aligned"
    code: ClassVar[str] = "neurofold.models.blend.classic.aligned:Aligned"
    max_shift: float = Field(0.015, ge=0, le=0.2)
    """The largest shift, as a share of the axis."""
    smoothing: NonNegativeFloat = 0.004
    """The width (one standard deviation) of the smoothing, as a share of the axis."""
    baseline: PositiveFloat | None = None
    """The width of a smoothing that is subtracted, to leave the peaks; null keeps the baseline."""

    def prose(self) -> str:
        spectra = "aligned spectra less their baseline" if self.baseline else "aligned spectra"
        return f"{self.kernel} ridge regression on {spectra}"
