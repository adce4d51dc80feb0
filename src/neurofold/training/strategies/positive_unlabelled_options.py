"""The options of `positive_unlabelled`. They stand apart so that reading a study needs no torch."""

from typing import Any, ClassVar, Literal

from pydantic import Field

from neurofold.errors import InputError
from neurofold.study.kinds import (
    Strategy,
)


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

    def check_cohort(self, cohort: Any) -> None:
        self.require(len(cohort.classes), cohort.study.training.augmentations)

    def require(self, classes: int, augmentations: tuple[Any, ...]) -> None:
        """Refuse other than two classes, and artificial examples."""
        if classes != 2:
            cause = f"{self.name} takes two classes, and the study has {classes}"
            raise InputError(
                "training.strategy", cause, "Name them in labels.classes, with the labelled one last."
            )
        if augmentations:
            cause = "artificial examples would change the share of positives that the prior states"
            raise InputError("training.strategy", cause, "Leave training.augmentations empty.")
