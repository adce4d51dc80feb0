"""Training where a subject's label holds for only some of their examples: distillation, and bags."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from neurofold.study.kinds import Model, Strategy
from neurofold.study.options.svm import KernelOptions
from neurofold.study.spec import ByName


class DistilledStrategy(Strategy):
    """Finds the examples that briefly trained networks get right, and mixes them into the training set."""

    name: Literal["distilled"] = "distilled"
    code: ClassVar[str] = "neurofold.training.strategies.distilled:Distilled"
    runs: PositiveInt = 100
    """Fresh networks, trained for one epoch each. The share that get an example right is its CCR."""
    scout: Annotated[Model, ByName()] | None = None
    """The architecture of those networks; null means the study's model."""
    share: float = Field(0.5, gt=0, le=1)
    """The share of the examples, by CCR, that form the distilled set. At 1, nothing is distilled."""
    factor: NonNegativeFloat = 3
    """Artificial examples for each training example."""
    weight: float = Field(0.5, ge=0, le=1)
    """The part of a mixture that comes from the distilled example. The other example gives the label."""
    mix_with: Literal["both", "same", "other", "noise"] = "both"
    """The class that the distilled example is drawn from; `noise` adds Gaussian noise in its place."""
    noise_sd: PositiveFloat = 0.2
    """The standard deviation of that noise, as a share of the example's own."""
    train_on: Literal["all", "distilled"] = "all"
    """Which real examples are trained on and give the mixtures their labels."""


class BagStrategy(Strategy):
    """Classifies bags of one subject's examples. The study's model embeds each example alone."""

    name: Literal["bags"] = "bags"
    code: ClassVar[str] = "neurofold.training.strategies.bags:Bags"
    size: PositiveInt = 31
    """Examples in a bag."""
    pooling: Literal["3pool", "attention"] = "3pool"
    """The minimum, maximum and mean of the embeddings, or their mean under learned weights."""
    attention_width: PositiveInt = 1
    """Hidden units of the attention layer."""
    resample: bool = True
    """Draw training bags with replacement. If false, they hold each example once, as test bags do."""
    bags_per_example: PositiveFloat = 3
    """Drawn bags per epoch, for each example that a subject has."""
    bags_per_subject: PositiveInt | None = None
    """Draw this many for every subject instead."""
    by: Literal["subject", "recording"] = "subject"
    """What a bag's examples have in common. Use `recording` where a subject's files differ in label."""


class BagKernelOptions(KernelOptions):
    """What the support vector machines for bags share. Without the `bags` strategy, bags hold one example."""

    max_bags: int = Field(2000, ge=20)
    """The most training bags that are used."""
    max_examples: int = Field(6000, ge=100)
    """The most distinct examples in them; memory grows with its square."""


class InstanceSvmModel(BagKernelOptions):
    """Trained on single examples with their bag's label, and pooled per bag (Ray and Craven, 2005)."""

    name: Literal["instance-svm"] = "instance-svm"
    code: ClassVar[str] = "neurofold.models.bag_svm:InstanceSvm"


class MiSvmModel(BagKernelOptions):
    """MI-SVM: a positive bag is represented by its most positive example (Andrews et al., 2002)."""

    name: Literal["mi-svm"] = "mi-svm"
    code: ClassVar[str] = "neurofold.models.bag_svm:MiSvm"
    iterations: PositiveInt = 10
    """The most times that those examples are chosen anew."""


class SetKernelSvmModel(BagKernelOptions):
    """A machine on whole bags, with the normalised set kernel (Gärtner et al., 2002)."""

    name: Literal["set-kernel-svm"] = "set-kernel-svm"
    code: ClassVar[str] = "neurofold.models.bag_svm:SetKernelSvm"
