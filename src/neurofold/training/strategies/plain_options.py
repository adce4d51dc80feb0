"""The options of `plain`. They stand apart so that reading a study needs no torch."""

from typing import ClassVar, Literal

from neurofold.study.kinds import (
    Strategy,
)


class PlainStrategy(Strategy):
    """Fits the model to the labelled segments."""

    name: Literal["plain"] = "plain"
    code: ClassVar[str] = "neurofold.training.strategies.plain:Plain"
    phrase: ClassVar[str] = "minimising the cross-entropy"
