"""The loop that fits every blend, whatever its members are."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from neurofold.errors import TrainingError
from neurofold.models.blend.shares import choose_shares
from neurofold.study.kinds import Model
from neurofold.training.blend.training_set import TrainingSet
from neurofold.training.context import Fit

UNNAMED = ("average_reference", "fallback")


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


@dataclass(frozen=True)
class BlendFit:
    """Each member's share, and the factor on its logits."""

    shares: np.ndarray
    factors: np.ndarray
    scores: np.ndarray
    """(examples, outputs, members): each one's part of the blend's inner logits."""
    fit: Fit


def fit_members(members: Sequence[Member], data: TrainingSet) -> BlendFit:
    """Fit each member, and then weigh them."""
    names, fits = share_names([member.spec for member in members]), []
    tables: dict[str, pd.DataFrame] = {}
    for name, member in zip(names, members, strict=True):
        try:
            fits.append(member.fit(data))
        except TrainingError as error:
            raise TrainingError(f"in the candidate {name}, {error}") from error
        tables |= fits[-1].tables
    scores, criterion, target = [fit.scores for fit in fits], data.criterion, data.target
    shares = choose_shares(scores, criterion)[0]
    spreads = np.array([criterion.spread(one) for one in scores])
    factors = shares / spreads * (shares @ spreads)
    tables["blend"] = pd.DataFrame(
        {
            "candidate": names,
            "share": shares,
            "penalty": [fit.penalty for fit in fits],
            f"inner_{target.gate_metrics[0]}": [
                target.skill(pooled, criterion.labels) for pooled in map(criterion.pooled, scores)
            ],
            "inner_folds": len(data.masks),
        }
    )
    parts = np.stack(scores, axis=-1) * factors
    if data.masks:
        tables["inner"] = data.examples.index.join(target.predictions(parts.sum(axis=-1)))
    return BlendFit(shares, factors, parts, Fit(tables))


def share_names(specs: Sequence[Model]) -> list[str]:
    """Programs read the shares by these names, so two switches show only where they tell members apart."""
    plain = [
        spec.model_copy(update={key: False for key in UNNAMED if hasattr(spec, key)}).described(
            defaults=False
        )
        for spec in specs
    ]
    return plain if len(set(plain)) == len(plain) else [spec.described(defaults=False) for spec in specs]
