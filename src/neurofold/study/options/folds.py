"""The ways to divide a cohort for testing."""

from typing import ClassVar, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat

from neurofold.study.kinds import Folds


class KFold(Folds):
    """Stratified group k-fold: each subject is tested once."""

    name: Literal["kfold"] = "kfold"
    code: ClassVar[str] = "neurofold.data.protocols:kfold"
    phrase: ClassVar[str] = "stratified {k}-fold cross-validation"
    k: int = Field(5, ge=2)
    """The number of folds."""


class LeaveOneOut(Folds):
    """One fold per subject."""

    name: Literal["leave-one-out"] = "leave-one-out"
    code: ClassVar[str] = "neurofold.data.protocols:leave_one_out"
    phrase: ClassVar[str] = "leave-one-out cross-validation"


class GivenSplit(Folds):
    """One fold, from the manifest's `split` column."""

    name: Literal["given"] = "given"
    code: ClassVar[str] = "neurofold.data.protocols:given"
    phrase: ClassVar[str] = "the data set's own split"
    on_overlap: Literal["stop", "test-only"] = "stop"
    """For a subject on both sides: stop, or warn and leave their training recordings out."""


class TimeBlocks(Folds):
    """Each fold tests one block of time of every recording. The subjects are not unseen."""

    name: Literal["time-blocks"] = "time-blocks"
    code: ClassVar[str] = "neurofold.data.protocols:time_blocks"
    phrase: ClassVar[str] = "cross-validation over {k} blocks of time"
    unseen_subjects: ClassVar[bool] = False
    k: int = Field(5, ge=2)
    """The number of blocks."""
    gap_s: NonNegativeFloat = 0
    """Time either side of the test block that is not trained on."""


class TimeSplit(Folds):
    """Trains on the early part of every recording and tests on the rest. The subjects are not unseen."""

    name: Literal["time-split"] = "time-split"
    code: ClassVar[str] = "neurofold.data.protocols:time_split"
    unseen_subjects: ClassVar[bool] = False
    train_share: float = Field(0.875, gt=0, lt=1)
    """The share of each recording that is trained on."""
    train_s: PositiveFloat | None = None
    """The time that is trained on; it takes the place of the share."""
    gap_s: NonNegativeFloat = 0
    """Time before the test part that is not trained on."""
