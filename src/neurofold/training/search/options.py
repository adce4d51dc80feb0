"""The options of every search."""

import pkgutil
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, PositiveFloat, PositiveInt, field_validator, model_validator

from neurofold.study.kinds import Search
from neurofold.study.schema import Metric
from neurofold.study.spec import Spec

SEARCHABLE = ("preprocessing", "model", "training", "seed")


Values = Annotated[list[Any], Field(min_length=1)]


class Range(Spec):
    """The numbers between two bounds, both included."""

    low: float
    """The least."""
    high: float
    """The greatest."""
    log: bool = False
    """Draw evenly on a logarithmic scale."""
    integer: bool = False
    """Draw whole numbers."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.low >= self.high:
            raise ValueError("low must lie below high")
        if self.log and self.low <= 0:
            raise ValueError("a logarithmic range must lie above 0")
        if self.integer and (self.low % 1 or self.high % 1):
            raise ValueError("a range of integers needs whole bounds")
        return self

    def prose(self) -> str:
        """Within a sentence."""
        text = f"{self.low:g} to {self.high:g}"
        return f"{text} on a logarithmic scale" if self.log else text

    @property
    def bounds(self) -> list[Any]:
        """Low and high, of the type that is drawn."""
        return [int(self.low), int(self.high)] if self.integer else [self.low, self.high]


class InnerSearch(Search):
    """What all searches share: trials are scored on inner folds of a fold's training part."""

    code: ClassVar[str] = "neurofold.training.search.nested:search"
    space: dict[str, Any]
    """For each dotted key, the values to try."""
    inner_folds: int = Field(3, ge=2)
    """The parts that each fold's training subjects are divided into."""
    metric: Metric = "auc"
    """What is maximised, over the inner folds' predictions at the coarsest level."""
    time_limit_s: PositiveFloat | None = None
    """The longest that one trial may take, for all its inner folds. One that takes longer scores worst."""

    def check_cohort(self, cohort: Any) -> None:
        pkgutil.resolve_name("neurofold.training.search.nested:check_search")(self, cohort)

    @field_validator("space")
    @classmethod
    def _searchable(cls, space: dict[str, Any]) -> dict[str, Any]:
        if not space:
            raise ValueError("needs at least one key")
        if fixed := [key for key in space if key.partition(".")[0] not in SEARCHABLE]:
            raise ValueError(
                f"'{fixed[0]}' is not a key of how a fold's model is made. "
                f"Search keys under {', '.join(SEARCHABLE)}, and try others with `neurofold compare`."
            )
        return space


class GridSearch(InnerSearch):
    """Tries every combination of the listed values."""

    name: Literal["grid"] = "grid"
    phrase: ClassVar[str] = "a grid search"
    space: dict[str, Values]
    """For each dotted key, a list of values."""


class OptunaSearch(InnerSearch):
    """Optuna's tree-structured Parzen estimator proposes trials, and poor ones stop early."""

    name: Literal["optuna"] = "optuna"
    phrase: ClassVar[str] = "a search with Optuna"
    space: dict[str, Values | Range]
    """For each dotted key, a list of values or a range: `{low, high, log, integer}`."""
    trials: PositiveInt = 20
    """Trials for each fold."""
    round_size: PositiveInt = 4
    """Trials that are proposed together, for each fold. Each round learns from those before it."""
    random_trials: PositiveInt = 8
    """The first trials are drawn at random."""
    early_stopping: bool = True
    """Stop a trial after an inner fold if it lies below the median that earlier rounds had reached there."""
