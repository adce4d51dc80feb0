"""The options of `bag_svm`. They stand apart so that reading a study needs no torch."""

from typing import Any, ClassVar, Literal

from pydantic import Field, PositiveInt

from neurofold.errors import InputError
from neurofold.models.svm_options import KernelOptions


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
