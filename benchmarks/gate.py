"""How often the gate errs on simulated cohorts. `python -m benchmarks.gate` prints the docs' tables.

Subjects are arrays, and the model is a ridge regression. The folds and the gate's rules are the product's.
"""

import argparse
from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

from neurofold.data.folds.plan import Fold, plan_folds
from neurofold.evaluation.gate import Match, chance_interval
from neurofold.evaluation.intervals import intervals
from neurofold.evaluation.metrics import score
from neurofold.registry.gate.conditions import against
from neurofold.study.load import changed
from neurofold.study.schema import Gate, Study

FEATURES = (1, 10, 300)
"""Cohorts take these in turn: how far folds depend on each other varies with the number of features."""
CHAMPION_AUC, LIKENESS = 0.85, 0.7


def table_of(labels: np.ndarray, scores: np.ndarray) -> pd.DataFrame:
    positive = expit(scores)
    return pd.DataFrame({"subject": names(len(labels)), "label": labels, "p0": 1 - positive, "p1": positive})


def names(subjects: int) -> list[str]:
    return [str(number) for number in range(subjects)]


def planned(labels: np.ndarray, scheme: str) -> Sequence[Fold]:
    subjects = names(len(labels))
    table = pd.DataFrame({"recording": subjects, "subject": subjects, "label": labels})
    study = changed(Study(), {"folds": scheme})
    return plan_folds(study, table.assign(split=None, duration_s=1.0), ("a", "b")).folds


def cross_validated(values: np.ndarray, labels: np.ndarray, folds: Sequence[Fold]) -> pd.DataFrame:
    """Each subject's score from a ridge that was fitted to the fold's others, with the classes balanced."""
    scores = np.empty(len(labels))
    for fold in folds:
        train, test = ([int(piece.subject) for piece in side] for side in (fold.train, fold.test))
        targets = (2 * labels[train] - 1) / np.bincount(labels[train])[labels[train]]
        centre = np.average(values[train], axis=0, weights=np.abs(targets))
        x = values[train] - centre
        dual = np.linalg.solve(x @ x.T + values.shape[1] * np.eye(len(train)), len(train) * targets)
        scores[test] = (values[test] - centre) @ (x.T @ dual)
    return table_of(labels, scores)


def first_versions(
    subjects: int, auc: float, scheme: str, cohorts: int, seed: int = 0
) -> tuple[float, float]:
    """The share that beat chance by the report's interval, and by the gate's. `auc` is the best possible."""
    rng, labels = np.random.default_rng([seed, subjects]), np.arange(subjects) % 2
    folds, passed = planned(labels, scheme), []
    for number in range(cohorts):
        values = rng.normal(size=(subjects, FEATURES[number % len(FEATURES)] if auc == 0.5 else 3))
        values[:, 0] += labels * 2**0.5 * ndtri(auc)
        table = cross_validated(values, labels, folds)
        bounds = intervals(table)["auc"], chance_interval(table, len(folds))
        passed.append([one is not None and one[0] > 0.5 for one in bounds])
    plain, gate = np.mean(passed, axis=0)
    return float(plain), float(gate)


def challengers(
    subjects: int, lead: float, likeness: float, cohorts: int, seed: int = 0
) -> tuple[float, float]:
    """The share that win on the two figures alone, and by the gate.

    `lead` is the challenger's in true AUC, and `likeness` the correlation of the models' scores in a class.
    """
    rng, labels, gate, won = np.random.default_rng([seed, subjects]), np.arange(subjects) % 2, Gate(), []
    shifts = 2**0.5 * ndtri([CHAMPION_AUC + lead, CHAMPION_AUC])
    for _ in range(cohorts):
        noise = rng.multivariate_normal([0, 0], [[1, likeness], [likeness, 1]], subjects)
        new, old = (table_of(labels, scores) for scores in (noise + np.outer(labels - 0.5, shifts)).T)
        # The interval can only refuse, so it is spared where the two figures have done that.
        ahead = not Match(*(score(table)[gate.metric] or 0 for table in (new, old)), subjects).is_worse(
            gate.margin
        )
        result = Match.of(new, old, gate.metric) if ahead else None
        won.append([ahead, result is not None and against(result, gate, "1", overlapped=False)[0]])
    points, paired = np.mean(won, axis=0)
    return float(points), float(paired)


def show(header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    for row in chain([header, ["---"] * len(header)], rows):
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--cohorts", type=int, default=200, help="For each cell; one of noise gets twice as many."
    )
    cohorts = parser.parse_args().cohorts
    sizes, cell = (10, 20, 50, 100), "{1:.0%} ({0:.0%})".format
    show(
        ["The challenger's true AUC", *(f"{size} subjects" for size in sizes)],
        (
            [f"{CHAMPION_AUC + lead:.2f}", *(cell(*challengers(n, lead, LIKENESS, cohorts)) for n in sizes)]
            for lead in (-0.1, -0.05, 0, 0.05, 0.1)
        ),
    )
    sizes, cell = (12, 16, 20, 50, 100), "{1:.1%} ({0:.1%})".format
    cases = {
        "Noise, 5 folds": (0.5, "kfold", 2 * cohorts),
        "Noise, leave-one-out": (0.5, "leave-one-out", 2 * cohorts),
        "An AUC of 0.9 at best, 5 folds": (0.9, "kfold", cohorts),
    }
    show(
        ["Cohort", *(f"{size} subjects" for size in sizes)],
        ([name, *(cell(*first_versions(n, *case)) for n in sizes)] for name, case in cases.items()),
    )


if __name__ == "__main__":
    main()
