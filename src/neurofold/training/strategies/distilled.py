"""Data distillation and mixing (Lu et al.), against labels that are wrong for many examples."""

from functools import partial

import numpy as np
import pandas as pd

from neurofold.data.preprocessing.examples import Examples, concatenate
from neurofold.models.base import Network
from neurofold.training.context import Context, Fit
from neurofold.training.label_agreement import classification_rates
from neurofold.training.strategies.options import DistilledStrategy
from neurofold.training.strategies.plain import Plain


class Distilled(Plain):
    """It sees a fold's training examples alone; those set aside for validation stay as they are."""

    spec: DistilledStrategy

    def fit(self, network: Network, train: Examples, validation: Examples, context: Context) -> Fit:
        spec, kept, tables = self.spec, np.ones(len(train), bool), {}
        if spec.share < 1:
            model, adapt = spec.scout or self.study.model, partial(self.adapt, train=train, context=context)
            rates = classification_rates(model, spec.runs, train, context, adapt)
            kept = distil(rates, train.labels, spec.share)
            tables["ccr"] = pd.concat([train.index, rates], axis=1).assign(distilled=kept)
        real = train.take(kept) if spec.train_on == "distilled" else train
        artificial = mixtures(spec, real, train.take(kept), context.rng("mixing"))
        fit = super().fit(network, concatenate([real, artificial]).cached(), validation, context)
        return Fit(fit.tables | tables)


def distil(rates: pd.DataFrame, labels: np.ndarray, share: float) -> np.ndarray:
    """Which examples have the highest CCR. Confidence breaks ties, and every class keeps its best one."""
    order = np.lexsort((-rates["confidence"].to_numpy(), -rates["ccr"].to_numpy()))
    kept = np.zeros(len(order), bool)
    kept[order[: round(share * len(order))]] = True
    kept[order[np.unique(labels[order], return_index=True)[1]]] = True
    return kept


def mixtures(
    spec: DistilledStrategy, real: Examples, distilled: Examples, rng: np.random.Generator
) -> Examples:
    """`factor` times as many examples as `real` has, each with the label and subject of its real part.

    They are computed when loaded, so their number costs no memory.
    """
    count = round(spec.factor * len(real))
    bases = np.resize(rng.permutation(len(real)), count)
    partners, seed = rng.integers(len(distilled), size=count), rng.integers(2**32)
    for label in np.unique(real.labels) if spec.mix_with in ("same", "other") else ():
        allowed = np.flatnonzero((distilled.labels == label) == (spec.mix_with == "same"))
        chosen = real.labels[bases] == label
        partners[chosen] = rng.choice(allowed, chosen.sum())

    def load(rows: np.ndarray) -> np.ndarray:
        x = real.load(bases[rows])
        if spec.mix_with != "noise":
            return spec.weight * distilled.load(partners[rows]) + (1 - spec.weight) * x
        noise = [np.random.default_rng([seed, row]).standard_normal(real.shape, np.float32) for row in rows]
        return x + spec.noise_sd * x.std(axis=-1, keepdims=True) * np.stack(noise)

    return Examples(real.index.iloc[bases].reset_index(drop=True), real.shape, load, load)
