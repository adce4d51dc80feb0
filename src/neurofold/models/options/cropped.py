"""The options of the networks that score every crop of a segment."""

from typing import ClassVar, Literal

from pydantic import Field, PositiveFloat, PositiveInt

from neurofold.study.kinds import Model


class CroppedModel(Model):
    """A network that reads one crop, and is run over all the crops of a longer segment at once."""

    needs_classes: ClassVar[bool] = True
    crop_step: PositiveInt = 1
    """Samples from one crop to the next. A divisor of the network's total stride saves the most time."""
    max_norm: PositiveFloat | None = 2
    """The largest norm of each filter's weights; null means no limit."""
    classifier_max_norm: PositiveFloat | None = 0.5
    """The same for the last layer."""


Activation = Literal["elu", "relu", "square", "identity"]


Pool = Literal["max", "mean"]


class DeepConvNet(CroppedModel):
    """The deep network of Schirrmeister et al. 2017, with its strides in the convolutions."""

    name: Literal["deep-convnet"] = "deep-convnet"
    code: ClassVar[str] = "neurofold.models.networks.convnets:Deep"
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
    code: ClassVar[str] = "neurofold.models.networks.convnets:Shallow"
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
    code: ClassVar[str] = "neurofold.models.networks.convnets:Linear"
    crop_samples: PositiveInt = 600
    """The length of a crop."""
