"""What every case has in common: timing in turns, and the check that both sides agree."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from neurofold.errors import NeurofoldError


class Disagreement(NeurofoldError):
    """The two sides did not compute the same thing, so their times say nothing."""


@dataclass(frozen=True)
class Bench:
    """A case's surroundings. `quick` shrinks the work to a check that the case runs and agrees."""

    scratch: Path
    quick: bool = False

    def size(self, full: Any, quick: Any) -> Any:
        """One of the two."""
        return quick if self.quick else full

    def race(self, *sides: Callable[[], object], rounds: int = 3) -> list[float]:
        """Each side's best time. They take turns, so that a busy neighbour slows them alike."""
        return list(np.min([[seconds(side) for side in sides] for _ in range(self.size(rounds, 1))], axis=0))


@dataclass(frozen=True)
class Result:
    """`ratio` is the case's one figure, and `summary` says in words what was measured."""

    ratio: float
    summary: str
    figures: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, work: str, ours_s: float, baseline_s: float, **figures: Any) -> "Result":
        """The product against a baseline."""
        summary = f"{work}: {ours_s:.3g} s against {baseline_s:.3g} s"
        return cls(
            baseline_s / ours_s, summary, {"seconds": ours_s, "baseline_seconds": baseline_s, **figures}
        )


def seconds(work: Callable[[], object]) -> float:
    """The time of one call."""
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def agree(what: str, ours: Any, theirs: Any, tolerance: float) -> float:
    """The norm of the difference over that of the baseline's values. Raises if it exceeds the tolerance."""
    ours, theirs = np.asarray(ours, np.float64), np.asarray(theirs, np.float64)
    error = np.linalg.norm(ours - theirs) / np.linalg.norm(theirs) if ours.shape == theirs.shape else np.inf
    if not error <= tolerance:
        raise Disagreement(f"{what} differ from the baseline's by {error:.2g}, and may by {tolerance:g}")
    return float(error)


def public_data(name: str) -> Path | None:
    """A public data set within NEUROFOLD_TEST_DATA, if it is there."""
    folder = Path(
        os.environ.get("NEUROFOLD_TEST_DATA") or Path(__file__).parents[2] / "shared" / "data", name
    )
    return folder if folder.exists() else None
