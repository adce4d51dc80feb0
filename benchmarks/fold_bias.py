"""The mean AUC of cross-validation on pure noise, which should be 0.5, and on a weak signal.

python -m benchmarks.fold_bias [--cohorts 30] [--models mrs mrs-classic network]
"""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from neurofold._internal.hashing import seed_of
from neurofold.data.folds.plan import Fold, plan_folds, within
from neurofold.data.folds.protocols import COLUMN
from neurofold.data.preprocessing.examples import Examples
from neurofold.evaluation.metrics import score
from neurofold.evaluation.pooling import MIX, at_level
from neurofold.study.load import changed, load_study
from neurofold.study.schema import Study
from neurofold.training.context import Context
from neurofold.training.model_info import ModelInfo
from neurofold.training.outcome import Outcome, held_out
from neurofold.training.selection import select
from neurofold.training.trained import Trained, shape_of, strategy_of

SUBJECTS, POINTS, CLASSES = 12, 288, ("a", "b")
AXIS = {"preprocessing.axis": {"high_ppm": 4.3, "low_ppm": 0.5, "points": POINTS}}
NETWORK = {
    "model": {"name": "dense", "widths": [32]},
    "training": {"strategy": "plain", "epochs": 10, "validation_share": 0, "learning_rate": 0.01},
}
MODELS = {
    "nearest-mean": ("mrs", {}),
    "mrs": ("mrs", {}),
    "mrs-classic": ("mrs-classic", {}),
    "network": ("mrs", NETWORK),
}
SCHEMES = {
    "leave-one-out": {"name": "leave-one-out"},
    "kfold": {"name": "kfold", "k": 5},
    "by-column": {"name": "by-column", "column": "site"},
}


@dataclass(frozen=True)
class InMemory(Outcome):
    """A fold that was never stored."""

    predictions: pd.DataFrame = field(repr=False)

    def table(self, name: str) -> pd.DataFrame | None:
        return self.predictions if name == "predictions" else None


def cohort_table() -> pd.DataFrame:
    """Two sites of six subjects, with one and with five patients."""
    names = [f"s{number:02}" for number in range(SUBJECTS)]
    labels, sites = [1, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1], np.repeat(["north", "south"], SUBJECTS // 2)
    return pd.DataFrame(
        {"recording": names, "subject": names, "label": labels, COLUMN + "site": sites}
    ).assign(
        split=None,
        duration_s=0.0,
        channel="",
        control=False,
        view=0,
        onset_s=0.0,
        stop_s=0.0,
        time_s=0.0,
        row=0,
    )


def trained_by_the_study(study: Study, train: Examples, test: Examples) -> pd.DataFrame:
    """The predictions of the study's own model."""
    info = ModelInfo(study=study, classes=CLASSES, example=train.shape, channels=(), code_version="")
    strategy, context = strategy_of(study), Context(study, CLASSES, shape_of(info))
    network = strategy.start(context)
    strategy.fit(network, *select(train, study), context)
    return Trained(info, network).predict(test)


def folds_of(study: Study, *, plain: bool = False) -> Sequence[Fold]:
    """The study's folds; with `plain`, each fits all its training subjects."""
    table = cohort_table()
    return (
        study.folds.resolve()(study.folds, table, 0).folds
        if plain
        else plan_folds(study, table, CLASSES).folds
    )


def spectra(cohorts: int, effect: float, seed: int) -> np.ndarray:
    """(cohorts, subjects, points) of white noise, with a peak of this height in the patients."""
    peak = effect * np.exp(-np.square((np.arange(POINTS) - 100) / 8))
    noise = np.random.default_rng(seed).standard_normal((cohorts, SUBJECTS, POINTS), np.float32)
    return noise + np.outer(cohort_table()["label"], peak).astype(np.float32)


def _held_out(outcomes: list[InMemory], plain: bool) -> pd.DataFrame:
    rows = held_out(outcomes)
    return rows.drop(columns=MIX, errors="ignore") if plain else rows


def _auc(study: Study, folds: Sequence[Fold], values: np.ndarray, plain: bool) -> float | None:
    examples, outcomes = Examples.of(values[:, None], cohort_table()), []
    for fold in folds:
        train, test = (examples.take(within(side, examples.index)) for side in (fold.train, fold.test))
        outcomes.append(InMemory(fold, "", Path(), trained_by_the_study(study, train, test)))
    rows = _held_out(outcomes, plain)
    return score(at_level(study.evaluation.pooling, rows, "subject"))["auc"]


def aucs(study: Study, cohorts: np.ndarray, *, plain: bool = False) -> np.ndarray:
    """Each cohort's, under the study's model. With `plain`, nothing is done about the bias."""
    folds = folds_of(study, plain=plain)
    return np.array([_auc(study, folds, values, plain) for values in cohorts])


def nearest_mean_aucs(study: Study, cohorts: np.ndarray, *, plain: bool = False) -> np.ndarray:
    """The same for the nearest class mean, which any strongly regularised model comes to. It is fast."""
    table, folds = cohort_table(), folds_of(study, plain=plain)
    outcomes = [InMemory(fold, "", Path(), table[within(fold.test, table)]) for fold in folds]
    rows, parts = _held_out(outcomes, plain), []
    for fold in folds:
        train, new = within(fold.train, table), cohorts[:, within(fold.test, table)]
        means = (
            cohorts[:, train & (table["label"] == label)].mean(axis=1, keepdims=True) for label in (0, 1)
        )
        parts.append(np.subtract(*(np.square(new - mean).sum(axis=2) for mean in means)))
    return np.array([score(rows.assign(p0=-one, p1=one))["auc"] for one in np.concatenate(parts, axis=1)])


def study_of(model: str, scheme: str) -> Study:
    """One of `MODELS` under one of `SCHEMES`."""
    preset, keys = MODELS[model]
    return changed(load_study(preset), {**AXIS, **keys, "folds": SCHEMES[scheme]})


def main() -> None:
    """Print its table of docs/benchmarks.md."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cohorts", type=int, default=30)
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--schemes", nargs="+", choices=SCHEMES, default=list(SCHEMES))
    parser.add_argument("--effect", type=float, default=0, help="the height of a peak in the patients")
    parser.add_argument("--plain", action="store_true", help="do nothing about the bias")
    given = parser.parse_args()
    for model in given.models:
        run, cells = nearest_mean_aucs if model == "nearest-mean" else aucs, []
        for scheme in given.schemes:
            cohorts = spectra(given.cohorts, given.effect, seed_of(model, scheme))
            found = run(study_of(model, scheme), cohorts, plain=given.plain)
            cells.append(f"{found.mean():.2f} ± {found.std(ddof=1) / len(found) ** 0.5:.2f}")
        print(f"| `{model}` | {given.cohorts} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
