"""The options of `blended`. They stand apart so that reading a study needs no torch."""

from typing import ClassVar, Literal

from pydantic import Field, PositiveInt

from neurofold.study.kinds import Strategy


class BlendedStrategy(Strategy):
    """Fits a blend's candidates on inner folds, which choose each one's ridge penalty and its share."""

    name: Literal["blended"] = "blended"
    code: ClassVar[str] = "neurofold.training.strategies.blended:Blended"
    phrase: ClassVar[str] = (
        "inner cross-validation, which chose each ridge penalty and each candidate's share"
    )
    max_examples: PositiveInt = 20000
    """The most training examples that are read, spread evenly over the recordings."""
    max_rows: int = Field(1200, ge=8, le=8000)
    """Above this many, neighbouring examples' features are averaged, which bounds time and memory."""
