"""The options of `tracker`."""

from typing import Any, ClassVar, Literal

from pydantic import Field, PositiveInt

from neurofold.errors import InputError
from neurofold.study.kinds import Model


class TrackerModel(Model):
    """Boosted trees that follow a number over time from the steps before. It needs `preprocessing.frames`."""

    name: Literal["tracker"] = "tracker"
    code: ClassVar[str] = "neurofold.models.detector.trees:Trees"
    fitting: ClassVar[str] = "neurofold.training.tracker:TrackerFitting"
    phrase: ClassVar[str] = (
        "gradient-boosted trees ({trees} of depth {depth} on each of {inner_folds} inner folds, averaged) on "
        "band powers, line length and rhythmicity, as the median of the channels, averaged over the last 2 "
        "to 36 steps"
    )
    reads_frames: ClassVar[bool] = True
    reads_unlabelled: ClassVar[bool] = True
    trees: PositiveInt = 100
    """The trees that are fitted on each inner fold."""
    depth: int = Field(4, ge=1, le=8)
    """The questions that a tree asks."""
    inner_folds: int = Field(5, ge=2, le=20)
    """The folds within the training subjects. Trees are fitted on each, and their values are averaged."""
    max_examples: int = Field(10000, ge=100)
    """The most steps that are drawn to fit on. Each subject has an equal share of them."""

    def check_cohort(self, cohort: Any) -> None:
        if cohort.study.target.name != "course":
            cause = (
                f"{self.name} follows a number over time, and the study predicts {cohort.study.target.name}"
            )
            raise InputError("model", cause, "Name a column of the events tables with --target.")

    def is_cheap(self) -> bool:
        return True

    def uses_gpu(self) -> bool:
        return False
