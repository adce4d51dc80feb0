"""How often the intervals of event figures hold the truth, on simulated counts."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from neurofold.evaluation.events.figures import METRICS, figures, intervals


def table(
    subjects: ArrayLike, marks: ArrayLike, found: ArrayLike, false: ArrayLike, days: ArrayLike
) -> pd.DataFrame:
    """Counts, a row for each block of time."""
    index = pd.MultiIndex.from_arrays([subjects, range(np.size(subjects))], names=["subject", "block"])
    return pd.DataFrame({"marks": marks, "found": found, "false": false, "days": days}, index)


def cohort(
    rng: np.random.Generator, size: int, skill: float = 0.7, rate: float = 3, events: float = 4
) -> pd.DataFrame:
    """Subjects differ much: some are never detected, and a few have most false alarms."""
    days, marks = rng.uniform(0.5, 3, size), rng.poisson(events * rng.lognormal(-0.3, 0.8, size))
    found = rng.binomial(marks, rng.beta(1.5 * skill, 1.5 * (1 - skill), size))
    return table(np.arange(size), marks, found, rng.poisson(days * rate * rng.lognormal(-0.5, 1, size)), days)


def patient(
    rng: np.random.Generator, size: int, skill: float = 0.7, rate: float = 3, events: float = 1
) -> pd.DataFrame:
    """Seizures cluster, and false alarms come in bad nights."""
    marks = rng.poisson(events * rng.gamma(0.7, 1 / 0.7, size))
    found = rng.binomial(marks, rng.beta(4 * skill, 4 * (1 - skill), size))
    return table(np.zeros(size, int), marks, found, rng.poisson(0.25 * rate * rng.gamma(0.5, 2, size)), 0.25)


def coverage(
    draw: Callable[..., pd.DataFrame], size: int, repeats: int, **options: float
) -> dict[str, float]:
    """By metric. The truth is the figure of a very large draw."""
    rng = np.random.default_rng(0)
    truth = figures(draw(rng, 100_000, **options))
    found = [intervals(draw(rng, size, **options)) for _ in range(repeats)]
    return {
        m: float(np.mean([one[m][0] <= truth[m] <= one[m][1] for one in found if m in one])) for m in METRICS
    }


CASES: dict[str, tuple[Callable[..., pd.DataFrame], int, dict[str, float]]] = {
    "3 subjects": (cohort, 3, {}),
    "10 subjects": (cohort, 10, {}),
    "40 subjects": (cohort, 40, {}),
    "10 subjects, a near-perfect detector": (cohort, 10, {"skill": 0.95, "rate": 0.2}),
    "10 subjects, frequent events": (cohort, 10, {"events": 60, "rate": 200}),
    "one patient, 20 events": (patient, 20, {}),
    "one patient, 400 events": (patient, 20, {"events": 20, "rate": 100}),
}


def main() -> None:
    """Print its table of docs/benchmarks.md."""
    for name, (draw, size, options) in CASES.items():
        cells = (f"{100 * share:.0f}" for share in coverage(draw, size, 600, **options).values())
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
