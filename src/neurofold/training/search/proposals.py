"""Which values a search tries next.

Proposals come in rounds, and each round depends on whole earlier rounds alone. Tune's own searchers and
schedulers react to trials in the order in which they finish, so that a seed would not repeat their result.
"""

import logging
from itertools import product
from math import prod
from statistics import median
from typing import Any

from neurofold._internal.process import log_level
from neurofold.training.search.options import GridSearch, InnerSearch, OptunaSearch, Range
from neurofold.training.search.trial import Verdict

Changes = dict[str, Any]
WORST = -2.0
"""Below every metric's range."""


class Grid:
    """Every combination, in one round."""

    def __init__(self, spec: GridSearch) -> None:
        self.space, self.total = spec.space, prod(map(len, spec.space.values()))
        self.tried: list[tuple[Changes, Verdict]] = []

    def propose(self) -> list[Changes]:
        """The next round's trials."""
        return [dict(zip(self.space, values, strict=True)) for values in product(*self.space.values())]

    def floors(self) -> tuple[float | None, ...]:
        """The score that a trial needs after each inner fold to go on."""
        return ()

    def learn(self, results: list[tuple[Changes, Verdict]]) -> None:
        """Take in the last round's results, in the order proposed."""
        self.tried += results


class Parzen:
    """Optuna's sampler, with the median stopping rule. It has the methods of `Grid`."""

    def __init__(self, spec: OptunaSearch, seed: int) -> None:
        import optuna

        sampler = optuna.samplers.TPESampler(n_startup_trials=spec.random_trials, seed=seed % 2**32)
        with log_level("optuna", logging.WARNING):
            self.study = optuna.create_study(direction="maximize", sampler=sampler)
        self.spec, self.total = spec, spec.trials
        self.tried: list[tuple[Changes, Verdict]] = []

    def propose(self) -> list[Changes]:
        asked = [self.study.ask() for _ in range(min(self.spec.round_size, self.total - len(self.tried)))]
        return [{key: _draw(one, key, values) for key, values in self.spec.space.items()} for one in asked]

    def floors(self) -> tuple[float | None, ...]:
        finished = [v.scores for _, v in self.tried if v.status == "finished" and self.spec.early_stopping]
        known = ([value for value in step if value is not None] for step in zip(*finished, strict=True))
        return tuple(median(values) if values else None for values in known)

    def learn(self, results: list[tuple[Changes, Verdict]]) -> None:
        from optuna.trial import TrialState

        for number, (_, verdict) in enumerate(results, len(self.tried)):
            if verdict.status == "stopped early":
                self.study.tell(number, state=TrialState.PRUNED)
            else:
                # Told as a score: the sampler ignores failed trials, and would go back to where they lay.
                self.study.tell(number, WORST if verdict.score is None else verdict.score)
        self.tried += results


def _draw(trial: Any, key: str, values: list[Any] | Range) -> Any:
    if isinstance(values, Range):
        suggest = trial.suggest_int if values.integer else trial.suggest_float
        return suggest(key, *values.bounds, log=values.log)
    # By position, since Optuna takes no lists or sections as choices.
    return values[trial.suggest_categorical(key, range(len(values)))]


def proposer(spec: InnerSearch, seed: int) -> Grid | Parzen:
    """The source of one fold's trials."""
    if isinstance(spec, GridSearch):
        return Grid(spec)
    assert isinstance(spec, OptunaSearch)
    return Parzen(spec, seed)
