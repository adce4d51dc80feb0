"""How often the interval of `compare` holds the true difference, with one seed and with several."""

import argparse
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from neurofold.evaluation.scoring import Scoring, scoring_of
from neurofold.study.schema import Study

REPEATS = (1, 2, 5)


@dataclass(frozen=True)
class Rivals:
    """Two methods on simulated scores. `gain` is the second's extra skill, and `unrest` what a seed does.

    A subject is hard for both methods, and suits one of them more, whatever the seed. A seed changes a
    model's skill, shifts all its scores, and adds noise to each.
    """

    target: str
    metric: str
    gain: float
    unrest: float

    @property
    def scoring(self) -> Scoring:
        """That of its target."""
        return scoring_of(Study.model_validate({"target": self.target}), ("no", "yes"))

    def table(self, size: int, gain: float, cohort: int, method: int, seed: int) -> pd.DataFrame:
        """One model's held-out predictions."""
        value, hard = np.random.default_rng([0, cohort]).normal(size=(2, size))
        suits = np.random.default_rng([1, cohort, method]).normal(size=size)
        rng = np.random.default_rng([2, cohort, method, seed])
        skill, shift = rng.normal(0, self.unrest, 2)
        noise = 0.8 * hard + 0.4 * suits + rng.normal(0, 0.4, size) + shift
        if self.target == "number":
            predicted = (0.6 + gain + skill / 2) * value + noise / 2
            columns = {"label": 0, "true_value": value, "predicted_value": predicted}
        else:
            labels = np.arange(size) % 2
            log_odds = (0.8 + gain + skill / 2) * (2 * labels - 1) + noise
            columns = {"label": labels, "p0": expit(-log_odds), "p1": expit(log_odds)}
        return pd.DataFrame({"subject": np.arange(size), **columns})

    def truth(self) -> float:
        """The mean difference over seeds and subjects. Both sides get the same draws, so it is soon exact."""
        if not self.gain:
            return 0
        scoring = self.scoring
        scores = [
            [scoring.score(self.table(2000, gain, cohort, 0, 0))[self.metric] for gain in (0, self.gain)]
            for cohort in range(300)
        ]
        return float(np.diff(scores).mean())


CASES = {
    "F1, equal, steady": Rivals("classes", "f1", 0, 0),
    "F1, equal": Rivals("classes", "f1", 0, 0.35),
    "F1, better": Rivals("classes", "f1", 0.6, 0.35),
    "AUC, equal": Rivals("classes", "auc", 0, 0.35),
    "R², equal, steady": Rivals("number", "r2", 0, 0),
    "R², equal": Rivals("number", "r2", 0, 0.2),
    "R², better": Rivals("number", "r2", 0.3, 0.2),
}


def trial(case: Rivals, size: int, cohorts: int, repeats: tuple[int, ...] = REPEATS) -> pd.DataFrame:
    """By the number of seeds: how often the interval `covered` the truth or `excluded` 0, and its `width`."""
    scoring, truth, rows = case.scoring, case.truth(), []
    for cohort in range(cohorts):
        pairs = [
            (case.table(size, 0, cohort, 0, seed), case.table(size, case.gain, cohort, 1, seed))
            for seed in range(max(repeats))
        ]
        for count in repeats:
            low, high = scoring.paired_interval(pairs[:count], case.metric)
            rows.append((count, low <= truth <= high, not low <= 0 <= high, high - low))
    return pd.DataFrame(rows, columns=["seeds", "covered", "excluded", "width"]).groupby("seeds").mean()


def main() -> None:
    """Print its table of docs/benchmarks.md."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cohorts", type=int, default=200)
    parser.add_argument("--subjects", type=int, default=120)
    given = parser.parse_args()
    for name, case in CASES.items():
        found = trial(case, given.subjects, given.cohorts)
        seeds = [case.scoring.score(case.table(given.subjects, 0, 0, 0, n))[case.metric] for n in range(100)]
        cells = [f"{case.truth():.2f}", f"{np.std(seeds):.3f}"]
        cells += [" / ".join(f"{100 * share:.0f}" for share in found[key]) for key in ("covered", "excluded")]
        cells.append(" / ".join(f"{width:.2f}" for width in found["width"]))
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
