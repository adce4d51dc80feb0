"""The options of the support vector machines."""

from typing import Any, ClassVar, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from neurofold.errors import InputError
from neurofold.study.kinds import Model, PatientRows
from neurofold.study.spec import in_words


class KernelOptions(Model):
    """What every kernel machine is given."""

    needs_classes: ClassVar[bool] = True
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

    def uses_gpu(self) -> bool:
        return False

    def patient_rows(self) -> PatientRows | None:
        reveals = "holds training examples as its support vectors, each with a weight that tells its label"
        return PatientRows(reveals, ("support", "dual"))

    def prose(self) -> str:
        unused = {"linear": {"gamma", "degree", "offset"}, "rbf": {"degree", "offset"}}.get(
            self.kernel, set()
        )
        options = in_words(self.model_dump(exclude={"name", *unused}))
        return f"the support vector machine '{self.name}' {options}"


class SvmModel(KernelOptions):
    """A support vector machine on the flattened, standardised example, with Platt's probabilities."""

    name: Literal["svm"] = "svm"
    code: ClassVar[str] = "neurofold.models.svm.plain:Svm"
    max_examples: int = Field(20000, ge=100)
    """A larger training set is cut to a random part of about this size, as the cost grows with its square."""


class BagKernelOptions(KernelOptions):
    """What the support vector machines for bags share. Without the `bags` strategy, bags hold one example."""

    max_bags: int = Field(2000, ge=20)
    """The most training bags that are used."""
    max_examples: int = Field(6000, ge=100)
    """The most distinct examples in them; memory grows with its square."""

    def check_cohort(self, cohort: Any) -> None:
        self.require_two(len(cohort.classes))

    def require_two(self, classes: int) -> None:
        """Refuse any other number of classes."""
        if classes != 2:
            cause = f"{self.name} tells two classes apart, and the study has {classes}"
            raise InputError("model", cause, "Choose two with labels.classes, or use a network.")


class InstanceSvmModel(BagKernelOptions):
    """Trained on single examples with their bag's label, and pooled per bag (Ray and Craven, 2005)."""

    name: Literal["instance-svm"] = "instance-svm"
    code: ClassVar[str] = "neurofold.models.svm.bags:InstanceSvm"


class MiSvmModel(BagKernelOptions):
    """MI-SVM: a positive bag is represented by its most positive example (Andrews et al., 2002)."""

    name: Literal["mi-svm"] = "mi-svm"
    code: ClassVar[str] = "neurofold.models.svm.bags:MiSvm"
    iterations: PositiveInt = 10
    """The most times that those examples are chosen anew."""


class SetKernelSvmModel(BagKernelOptions):
    """A machine on whole bags, with the normalised set kernel (Gärtner et al., 2002)."""

    name: Literal["set-kernel-svm"] = "set-kernel-svm"
    code: ClassVar[str] = "neurofold.models.svm.bags:SetKernelSvm"
