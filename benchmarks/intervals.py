"""How often the 95% intervals hold the true figure, on simulated scores.

python -m benchmarks.intervals [--cohorts 200] [--only WORD]
"""

import argparse
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

from neurofold.evaluation.detection import Detections
from neurofold.evaluation.intervals import intervals
from neurofold.evaluation.metrics import score
from neurofold.evaluation.paired import paired_interval

SIZES = (10, 20, 50)
"""Subjects in the smaller class."""
POPULATION_ROWS = 1_000_000
PAIRED = ("auc", "balanced_accuracy", "sensitivity")
SPECIFICITY, THRESHOLD = 0.99, 0.5
Figures = dict[str, tuple[float, float]]


@dataclass(frozen=True)
class Scores:
    """Normal log odds, whose classes lie so far apart that each is answered rightly `right` of the time."""

    right: float
    rows: int = 1
    """A subject's usual number of rows. Numbers vary, and half of the variance lies between subjects."""
    missed: float = 0
    """The share of patients who look healthier than anyone."""
    controls: int = 1
    """Controls for each patient."""
    rival: float | None = None
    """`right` of a second model, whose errors are correlated with the first's by 0.8."""

    def draw(self, size: int, rng: np.random.Generator) -> list[pd.DataFrame]:
        """A cohort's table for each model."""
        labels = np.repeat([1, 0], [size, size * self.controls])
        counts = np.ceil(self.rows * rng.lognormal(0, 0.7 * (self.rows > 1), len(labels))).astype(int)
        owners = np.repeat(np.arange(len(labels)), counts)
        lost = (labels * (rng.random(len(labels)) < self.missed))[owners]

        def noise() -> np.ndarray:
            return (rng.normal(size=len(labels))[owners] + rng.normal(size=len(owners))) / np.sqrt(2)

        shared = noise()
        models = [(self.right, shared)] + ([(self.rival, 0.8 * shared + 0.6 * noise())] if self.rival else [])
        sides = 2 * labels[owners] - 1
        return [
            _table(ndtri(right) * sides + own - 10 * lost, labels[owners], owners) for right, own in models
        ]

    def truth(self, rng: np.random.Generator) -> dict[str, float]:
        """The figures of a whole population, or the two models' differences."""
        size = POPULATION_ROWS // self.rows // (1 + self.controls)
        first, *second = (pd.Series(score(table)) for table in self.draw(size, rng))
        return dict(second[0] - first if second else first)

    def bounds(self, size: int, rng: np.random.Generator) -> Figures:
        """The intervals of one cohort."""
        first, *second = self.draw(size, rng)
        if not second:
            return intervals(first)
        paired = {name: paired_interval(first, second[0], name) for name in PAIRED}
        return {name: found for name, found in paired.items() if found}


@dataclass(frozen=True)
class Detector:
    """Ten minutes a subject, in 2 s. Subjects differ in their events' rate and clarity, and in noise."""

    clarity: float
    spread: float
    """The standard deviation of subjects' background scores, over that of one subject's."""
    rows = 300

    def draw(self, size: int, rng: np.random.Generator) -> Detections:
        """A cohort of this many subjects."""
        owners = np.repeat(np.arange(size), self.rows)
        labels = rng.random(len(owners)) < 0.02 * rng.lognormal(0, 0.7, size)[owners]
        means = np.where(
            labels, rng.normal(self.clarity, 0.7, size)[owners], rng.normal(0, self.spread, size)[owners]
        )
        return Detections(_table(means + rng.normal(size=len(owners)) - 2.7, labels, owners), 2)

    def truth(self, rng: np.random.Generator) -> dict[str, float]:
        """The figures of a whole population."""
        return self.draw(3 * POPULATION_ROWS // self.rows, rng).headline(SPECIFICITY, THRESHOLD)

    def bounds(self, size: int, rng: np.random.Generator) -> Figures:
        """The intervals of one cohort."""
        found = self.draw(size, rng).intervals(SPECIFICITY, THRESHOLD, 1, 0)
        return {name: (low, high) for name, (low, high) in found.items()}


CASES: dict[str, Scores | Detector] = {
    "chance": Scores(0.5),
    "80% right": Scores(0.8),
    "95% right": Scores(0.95),
    "99% right": Scores(0.99),
    "99% right, but a fifth of patients missed": Scores(0.99, missed=0.2),
    "90% right, four controls a patient": Scores(0.9, controls=4),
    "many rows, 80% right": Scores(0.8, rows=30),
    "many rows, 99% right, but a tenth of patients missed": Scores(0.99, rows=30, missed=0.1),
    "paired, both 80% right": Scores(0.8, rival=0.8),
    "paired, 85% and 97% right": Scores(0.85, rival=0.97),
    "paired, many rows, 80% and 90% right": Scores(0.8, rows=30, rival=0.9),
    "detector, faint events": Detector(3, 0.3),
    "detector, clear events, uneven noise": Detector(5, 0.6),
}


def _table(log_odds: np.ndarray, labels: np.ndarray, owners: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame({"subject": owners, "label": labels, "p0": expit(-log_odds), "p1": expit(log_odds)})


def coverage(case: Scores | Detector, sizes: tuple[int, ...], cohorts: int, seed: int = 0) -> pd.DataFrame:
    """By size and figure: the share of cohorts whose interval `covered` the truth, and its mean `width`."""
    rng = np.random.default_rng(seed)
    truth = case.truth(rng)
    rows = [
        (size, name, low <= truth[name] <= high, high - low)
        for size in sizes
        for _ in range(cohorts)
        for name, (low, high) in case.bounds(size, rng).items()
    ]
    return (
        pd.DataFrame(rows, columns=["size", "figure", "covered", "width"]).groupby(["size", "figure"]).mean()
    )


def main() -> None:
    """Print its table of docs/benchmarks.md."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cohorts", type=int, default=200)
    parser.add_argument("--only", default="", help="a word of the cases' names")
    given = parser.parse_args()
    for name, case in CASES.items():
        if given.only not in name:
            continue
        found, cells = coverage(case, SIZES, given.cohorts), []
        ranked = "auc" if isinstance(case, Scores) else "average_precision"
        for figure in (ranked, "sensitivity"):
            cells.append(" / ".join(f"{100 * found.loc[(size, figure), 'covered']:.0f}" for size in SIZES))
        cells.append(f"{100 * found['covered'].min():.1f} ({found['covered'].idxmin()[1]})")
        cells.append(" / ".join(f"{found.loc[(size, ranked), 'width']:.2f}" for size in SIZES))
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
