"""The options of `detector`."""

from typing import Any, ClassVar, Literal

from pydantic import Field, PositiveInt

from neurofold.errors import InputError
from neurofold.study.kinds import Model


class DetectorModel(Model):
    """Boosted trees that score each channel against its own background. It needs `preprocessing.frames`."""

    name: Literal["detector"] = "detector"
    code: ClassVar[str] = "neurofold.models.detector.trees:Trees"
    fitting: ClassVar[str] = "neurofold.training.detector.fitting:DetectorFitting"
    phrase: ClassVar[str] = (
        "gradient-boosted trees ({trees} of depth {depth} on each of {inner_folds} inner folds, averaged) on "
        "each channel's band powers, line length and rhythmicity, relative to their running median and "
        "averaged over 1 to 27 steps before and after, with the highest channels' scores pooled"
    )
    reads_frames: ClassVar[bool] = True
    trees: PositiveInt = 100
    """The trees that are fitted on each inner fold."""
    depth: int = Field(4, ge=1, le=8)
    """The questions that a tree asks."""
    inner_folds: int = Field(4, ge=2, le=20)
    """The folds within the training subjects. Trees are fitted on each, and their scores are averaged."""
    max_examples: int = Field(16000, ge=100)
    """The most steps of single channels that are drawn of each of: events, background, and false alarms."""

    def check_cohort(self, cohort: Any) -> None:
        if cohort.study.target.name != "intervals":
            cause = f"{self.name} finds marked intervals, and the study predicts {cohort.study.target.name}"
            raise InputError("model", cause, "Start from the preset `events`, or choose another model.")
        if cohort.study.preprocessing.causal:
            raise InputError(
                "preprocessing.causal", f"{self.name} reads the time after a step too", "Leave it out."
            )

    def is_cheap(self) -> bool:
        return True

    def uses_gpu(self) -> bool:
        return False
