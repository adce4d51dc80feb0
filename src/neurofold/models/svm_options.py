"""The options of `svm`. They stand apart so that reading a study needs no torch."""

from typing import ClassVar, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from neurofold.study.kinds import Model


class KernelOptions(Model):
    """What every kernel machine is given."""

    inner_folds: ClassVar[int] = 3
    kernel: Literal["linear", "polynomial", "rbf"] = "rbf"
    """`x . y`, `(gamma x . y + offset) ** degree`, or `exp(-gamma |x - y| ** 2)`."""
    c: PositiveFloat = 1
    """The cost of a training error."""
    gamma: PositiveFloat | None = None
    """The kernel's scale; null means one over the number of features, which are standardised."""
    degree: PositiveInt = 3
    """The degree of the polynomial."""
    offset: NonNegativeFloat = 1
    """The polynomial's constant; at 0 it has only terms of the highest degree."""


class SvmModel(KernelOptions):
    """A support vector machine on the flattened, standardised example, with Platt's probabilities."""

    name: Literal["svm"] = "svm"
    code: ClassVar[str] = "neurofold.models.svm:Svm"
    max_examples: int = Field(20000, ge=100)
    """A larger training set is cut to a random part of about this size, as the cost grows with its square."""
