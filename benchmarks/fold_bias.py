"""The mean AUC of cross-validation on pure noise, which should be 0.5, and on a weak signal.

python -m benchmarks.fold_bias [--cohorts 30] [--models mrs mrs-blend network]
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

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
MODELS = {"mrs": ("mrs", {}), "mrs-blend": ("mrs-blend", {}), "network": ("mrs", NETWORK)}
SCHEMES = {
    "leave-one-out": {"name": "leave-one-out"},
    "kfold": {"name": "kfold", "k": 5},
    "by-column": {"name": "by-column", "column": "site"},
}
Learner = Callable[[Study, Examples, Examples], pd.DataFrame]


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


def aucs(
    study: Study,
    cohorts: int,
    *,
    effect: float = 0,
    plain: bool = False,
    learner: Learner = trained_by_the_study,
) -> np.ndarray:
    """Of so many cohorts. With `plain`, folds fit all their subjects and all scores are ranked together."""
    table, rng, found = cohort_table(), np.random.default_rng(0), []
    folds: Sequence[Fold] = (
        study.folds.resolve()(study.folds, table, 0).folds
        if plain
        else plan_folds(study, table, CLASSES).folds
    )
    sides = [(within(fold.train, table), within(fold.test, table)) for fold in folds]
    peak = effect * np.exp(-np.square((np.arange(POINTS) - 100) / 8))
    for _ in range(cohorts):
        values = rng.normal(size=(SUBJECTS, 1, POINTS)) + table["label"].to_numpy()[:, None, None] * peak
        examples = Examples.of(values.astype(np.float32), table)
        outcomes = [
            InMemory(fold, "", Path(), learner(study, examples.take(train), examples.take(test)))
            for fold, (train, test) in zip(folds, sides, strict=True)
        ]
        rows = held_out(outcomes).drop(columns=[MIX] * plain, errors="ignore")
        found.append(score(at_level(study.evaluation.pooling, rows, "subject"))["auc"])
    return np.array(found)


def study_of(model: str, scheme: str) -> Study:
    """One of `MODELS` under one of `SCHEMES`."""
    preset, keys = MODELS[model]
    return changed(load_study(preset), {**AXIS, **keys, "folds": SCHEMES[scheme]})


def main() -> None:
    """Print the table of docs/evidence.md."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cohorts", type=int, default=30)
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--schemes", nargs="+", choices=SCHEMES, default=list(SCHEMES))
    parser.add_argument("--effect", type=float, default=0, help="the height of a peak in the patients")
    given = parser.parse_args()
    for model in given.models:
        for scheme in given.schemes:
            run = partial(aucs, study_of(model, scheme), given.cohorts, effect=given.effect)
            cells = [
                f"{one.mean():.2f} ± {one.std(ddof=1) / len(one) ** 0.5:.2f}"
                for one in (run(plain=True), run())
            ]
            print(f"| `{model}` | `{scheme}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
