"""Whether the figures and curves of a time to an event mean what they say, on simulated features.

A ridge stands in for the blend. The target, its calibration and its scoring are the product's.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from sklearn.model_selection import KFold, StratifiedKFold

from neurofold.evaluation.calibration import Calibration
from neurofold.evaluation.scoring import scoring_of
from neurofold.evaluation.survival.curves import EVENT, RISK, TIME, curves_in, outcomes
from neurofold.models.blend.ridge import fit_ridge
from neurofold.study.load import changed
from neurofold.study.schema import Study
from neurofold.targets.base import Target, target_of
from neurofold.targets.follow_up import follow_up
from neurofold.targets.labels import LabelledSpan, Labels

FEATURES, SHAPE, SCALE = 10, 1.5, 20
FOLDS = 5


@dataclass(frozen=True)
class World:
    """The first feature is the log hazard over `effect`. With `leaving`, the second shortens follow-up."""

    effect: float = 1
    follow_up: float = 60
    leaving: float = 0

    def draw(self, rng: np.random.Generator, size: int) -> tuple[np.ndarray, pd.DataFrame]:
        """Features, and the table of truth."""
        features = rng.normal(size=(size, FEATURES)).astype(np.float32)
        time = SCALE * (rng.exponential(size=size) / np.exp(self.effect * features[:, 0])) ** (1 / SHAPE)
        end = rng.uniform(0, self.follow_up, size) * np.exp(-self.leaving * features[:, 1])
        names = np.arange(size).astype(str)
        columns = {"subject": names, "recording": names, "label": 0, "control": False}
        return features, pd.DataFrame(columns | {TIME: np.minimum(time, end), EVENT: 1.0 * (time <= end)})

    def survival(self, features: np.ndarray, times: np.ndarray) -> np.ndarray:
        """The true curves."""
        return np.exp(-np.outer(np.exp(self.effect * features[:, 0]), (times / SCALE) ** SHAPE))


@dataclass(frozen=True)
class Model:
    """A ridge with its calibration."""

    target: Target
    weight: np.ndarray
    bias: np.ndarray
    calibration: Calibration | None

    @classmethod
    def fitted(cls, study: Study, features: np.ndarray, table: pd.DataFrame) -> "Model":
        """As a fold is."""
        target = target_of(study.model_copy(update={"target": target_of(study).fitted(table)}))
        masks = [np.isin(np.arange(len(table)), test) for _, test in KFold(FOLDS).split(features)]
        aims = target.ideal_outputs(target.truth(table))
        ridge = fit_ridge(features, aims, np.ones(len(table)), masks, 1, lambda scores: 0)
        inner = table.assign(**{RISK: ridge.held_out[:, 0]})
        calibration = scoring_of(target.study).calibration("segment", inner, None, None)
        return cls(target, ridge.weight, ridge.bias, calibration)

    def answered(self, features: np.ndarray, table: pd.DataFrame) -> pd.DataFrame:
        """Its curves beside the truth."""
        risks = table.assign(**{RISK: (features @ self.weight.T + self.bias)[:, 0]})
        return self.target.answers(risks, [], self.calibration)


def trial(world: World, size: int, seed: int) -> dict[str, float]:
    """One cohort's cross-validated figures, against what its folds' models do on many new subjects."""
    rng = np.random.default_rng(seed)
    (features, table), (new_features, new) = world.draw(rng, size), world.draw(rng, 2000)
    labels = [
        Labels(spans=(LabelledSpan(label=follow_up(*one)),)) for one in zip(*outcomes(table), strict=True)
    ]
    study = changed(Study(), {"target": "survival"})
    study = changed(study, target_of(study).settled(labels))
    strata, scoring = np.ravel(target_of(study).strata(labels)), scoring_of(study)
    tested, fresh = [], []
    parts = np.array_split(np.arange(len(new)), FOLDS)
    for (train, test), part in zip(StratifiedKFold(FOLDS).split(features, strata), parts, strict=True):
        model = Model.fitted(study, features[train], table.iloc[train])
        tested.append(model.answered(features[test], table.iloc[test]))
        fresh.append(model.answered(new_features[part], new.iloc[part]))
    held_out, later = pd.concat(tested), pd.concat(fresh)
    found, truth, bounds = scoring.score(held_out), scoring.score(later), scoring.intervals(held_out)
    times, chances = curves_in(later)
    errors = chances - world.survival(new_features, times)
    thirds = pd.DataFrame(errors).groupby(pd.qcut(later[RISK].to_numpy(), 3, labels=False)).mean()
    passed = scoring.chance_interval(held_out, FOLDS)
    return {
        "censored": 1 - table[EVENT].mean(),
        "concordance": found["concordance"] or np.nan,
        "on new subjects": truth["concordance"] or np.nan,
        "beats chance": bool(passed and passed[0] > 0.5),
        **{f"{name} held": low <= (truth[name] or 0) <= high for name, (low, high) in bounds.items()},
        "bias, low risk": thirds.iloc[0].mean(),
        "bias, high risk": thirds.iloc[-1].mean(),
    }


CASES = {
    "a signal, 40 subjects": (World(), 40),
    "a signal, 150 subjects": (World(), 150),
    "a signal, heavy censoring": (World(follow_up=15), 150),
    "none, 40 subjects": (World(effect=0), 40),
    "none, 150 subjects": (World(effect=0), 150),
    "none, but the features tell who leaves": (World(effect=0, follow_up=15, leaving=1), 150),
}


def main() -> None:
    """Print its table of docs/benchmarks.md."""
    found = {
        name: pd.DataFrame([trial(world, size, seed) for seed in range(150)], dtype=float).mean()
        for name, (world, size) in CASES.items()
    }
    print(pd.DataFrame(found).T.round(3).to_string())


if __name__ == "__main__":
    main()
