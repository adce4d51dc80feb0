"""The loop that fits every blend, whatever its members are."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import softmax

from neurofold.errors import TrainingError
from neurofold.evaluation.metrics import score
from neurofold.evaluation.pooling import probability_columns
from neurofold.models.blend.shares import PooledLoss, choose_shares
from neurofold.study.kinds import Model
from neurofold.training.blend.training_set import TrainingSet
from neurofold.training.context import Fit

GAIN = 6
"""From ridge scores to logits. It is fixed, so that the folds' scores can be ranked together."""


@dataclass(frozen=True)
class MemberFit:
    """`scores` has each example's logits from the inner fold that held it out. A network has no penalty."""

    scores: np.ndarray
    penalty: float = np.nan
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)


@dataclass(frozen=True)
class Member:
    """One of the study's candidates, and the function that fits its model in place."""

    spec: Model
    fit: Callable[[TrainingSet], MemberFit]


def fit_members(members: Sequence[Member], data: TrainingSet) -> tuple[np.ndarray, Fit]:
    """Fit each member. Gives the factor on each one's logits, and the tables of the fit."""
    names, fits = [member.spec.described(defaults=False) for member in members], []
    tables: dict[str, pd.DataFrame] = {}
    for name, member in zip(names, members, strict=True):
        try:
            fits.append(member.fit(data))
        except TrainingError as error:
            raise TrainingError(f"in the candidate {name}, {error}") from error
        tables |= fits[-1].tables
    scores = [fit.scores for fit in fits]
    shares = choose_shares(scores, data.criterion)[0]
    spreads = np.array([data.criterion.spread(one) for one in scores])
    factors = shares / spreads * (shares @ spreads)
    tables["blend"] = pd.DataFrame(
        {
            "candidate": names,
            "share": shares,
            "penalty": [fit.penalty for fit in fits],
            "inner_auc": [_auc(one, data.criterion) for one in scores],
            "inner_folds": len(data.masks),
        }
    )
    if data.masks:
        tables["inner"] = data.examples.index.join(as_probabilities(np.stack(scores, axis=-1) @ factors))
    return factors, Fit(tables)


def as_probabilities(logits: np.ndarray) -> pd.DataFrame:
    """p0, p1, ... for (rows, classes)."""
    return pd.DataFrame(softmax(logits, axis=1), columns=probability_columns(logits.shape[1]))


def _auc(scores: np.ndarray, criterion: PooledLoss) -> float | None:
    return score(as_probabilities(criterion.pooled(scores)).assign(label=criterion.labels))["auc"]
