"""The options of `distilled`. They stand apart so that reading a study needs no torch."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from neurofold.study.kinds import Model, Strategy
from neurofold.study.spec import ByName


class DistilledStrategy(Strategy):
    """Finds the examples that briefly trained networks get right, and mixes them into the training set."""

    name: Literal["distilled"] = "distilled"
    code: ClassVar[str] = "neurofold.training.strategies.distilled:Distilled"
    runs: PositiveInt = 100
    """Fresh networks, trained for one epoch each. The share that get an example right is its CCR."""
    scout: Annotated[Model, ByName()] | None = None
    """The architecture of those networks; null means the study's model."""
    share: float = Field(0.5, gt=0, le=1)
    """The share of the examples, by CCR, that form the distilled set. At 1, nothing is distilled."""
    factor: NonNegativeFloat = 3
    """Artificial examples for each training example."""
    weight: float = Field(0.5, ge=0, le=1)
    """The part of a mixture that comes from the distilled example. The other example gives the label."""
    mix_with: Literal["both", "same", "other", "noise"] = "both"
    """The class that the distilled example is drawn from; `noise` adds Gaussian noise in its place."""
    noise_sd: PositiveFloat = 0.2
    """The standard deviation of that noise, as a share of the example's own."""
    train_on: Literal["all", "distilled"] = "all"
    """Which real examples are trained on and give the mixtures their labels."""
