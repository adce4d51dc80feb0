"""How often a signal is said to add to age and sex, on simulated scores.

python -m benchmarks.added_value [COHORTS [SUBJECTS]]
"""

import sys
from typing import Any

import numpy as np
import pandas as pd

from neurofold.evaluation.number_scoring import TRUE
from neurofold.evaluation.scoring import scoring_of
from neurofold.evaluation.survival.curves import EVENT, TIME
from neurofold.report.evidence.added_value import figures
from neurofold.study.schema import Study
from neurofold.targets.base import target_of
from neurofold.training.covariates.fitting import fit_stage

CASES = ("nothing tells", "mirrors age", "mirrors a bend", "mirrors a long tail", "adds")
KINDS = {
    "classes": "classes",
    "number": "number",
    "survival": {"name": "survival", "times": [*range(4, 44, 4)]},
}
FOLDS = 5


def cohort(kind: str, case: str, size: int, seed: int) -> tuple[pd.DataFrame, np.ndarray, dict[str, Any]]:
    """A row for each subject, the signal's score for it, and its cells.

    A mirror is the hardest case: with little noise, it is the very curve by which age sets the risk.
    """
    rng = np.random.default_rng(seed)
    z, own, noise, error = rng.normal(size=(4, size))
    age = 10 * np.exp(z) if case == "mirrors a long tail" else 50 + 12 * z
    risk = {"nothing tells": 0 * z, "mirrors a bend": 1.5 * (np.abs(z) - 0.8) / 0.6}.get(case, 1.5 * z)
    score = {"nothing tells": noise, "adds": (z + 2 * own + noise) / 2}.get(case, risk / 1.5 + 0.2 * noise)
    latent = risk + 1.5 * error + (2 * own if case == "adds" else 0)
    names = [f"s{i:03}" for i in range(size)]
    time, end = 12 * np.exp(-latent / 2), rng.uniform(6, 60, size)
    truth = {
        "classes": {"label": (latent > 0).astype(int)},
        "number": {"label": 0, TRUE: latent},
        "survival": {"label": 0, TIME: np.minimum(time, end), EVENT: (time <= end).astype(float)},
    }[kind]
    index = pd.DataFrame({"recording": names, "subject": names, "control": False, **truth})
    sexes = rng.choice(["F", "M"], size)
    return index, score, {names[i]: {"age": f"{age[i]:.1f}", "sex": sexes[i]} for i in range(size)}


def added_value(kind: str, case: str, size: int, seed: int, scored: float = 1) -> dict[str, Any]:
    """`evidence.added_value` of one cohort. A fold has inner scores for a share of its subjects."""
    index, score, cells = cohort(kind, case, size, seed)
    study = Study.model_validate({"target": KINDS[kind], "covariates": ["age", "sex"]})
    classes = ("well", "ill") if kind == "classes" else ()
    folds, tested = index["label"].rank(method="first").to_numpy() % FOLDS, []
    for fold in range(FOLDS):
        train, test = index[folds != fold], index[folds == fold]
        fitted = study.model_copy(update={"target": target_of(study, classes).fitted(train)})
        target = target_of(fitted, classes)
        scores = target.predictions(np.column_stack([0 * score, score])[:, -target.width :])
        stage, _ = fit_stage(target, train, train.join(scores).head(round(scored * len(train))), cells)
        tested.append(test.join(stage.applied(target, scores.loc[test.index], test["recording"], cells)))
    return figures(pd.concat(tested), "subject", scoring_of(study, classes), target.gate_metrics[0])


def main(cohorts: int = 100, size: int = 60) -> None:
    for kind in KINDS:
        for case in CASES:
            found = pd.DataFrame([added_value(kind, case, size, seed) for seed in range(cohorts)])
            means = found[["covariates_alone", "signal_alone", "both", "gain", "adds"]].astype(float).mean()
            print(kind, case, means.round(3).to_dict(), flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
