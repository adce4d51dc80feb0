"""The options of `cropped`. They stand apart so that reading a study needs no torch."""

from typing import ClassVar, Literal

from neurofold.study.kinds import Strategy


class CroppedStrategy(Strategy):
    """Fits every crop of a segment, and averages the crops. To any other model, a segment is one crop."""

    name: Literal["cropped"] = "cropped"
    code: ClassVar[str] = "neurofold.training.strategies.cropped:CroppedTraining"
    phrase: ClassVar[str] = "cropped training (Schirrmeister et al. 2017)"
