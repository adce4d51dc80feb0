"""Fitting a blend: every candidate on the same inner folds, then their shares from how they did there."""

from dataclasses import replace

import numpy as np
import pandas as pd
import torch

from neurofold.data.preprocessing.examples import Examples
from neurofold.evaluation.pooling import log_probabilities
from neurofold.models.base import Network
from neurofold.models.blend.classic.readout import Readout
from neurofold.models.blend.of_networks import Blend, Committee
from neurofold.models.blend.options import BlendModel
from neurofold.models.blend.shares import choose_ridge, choose_shares
from neurofold.training.context import Context, Fit
from neurofold.training.loop import on_device
from neurofold.training.selection import inner_masks, weights
from neurofold.training.strategies.candidates import (
    as_probabilities,
    choice_table,
    evenly,
    pooled_loss,
    rows_of,
)
from neurofold.training.strategies.options import BlendedStrategy
from neurofold.training.strategies.plain import Plain

Folds = list[tuple[np.ndarray, np.ndarray]]


class Blended(Plain):
    """Any other model is trained plainly. A `row` below is a run of neighbouring examples, or just one."""

    spec: BlendedStrategy

    def fit(self, network: Network, train: Examples, validation: Examples, context: Context) -> Fit:
        if not isinstance(network, Blend):
            return super().fit(network, train, validation, context)
        model = self.study.model
        assert isinstance(model, BlendModel)
        train = train.take(evenly(train.index, self.spec.max_examples)).cached()
        index, sample_weight = train.index, weights(train.index, self.study.training)
        masks = inner_masks(index, self.study.training, model.inner_folds, context.seed("inner"))
        everything = np.ones(len(index), bool)
        folds = [(~mask, mask) for mask in masks] or [(everything, everything)]
        rows = rows_of(index, masks, self.spec.max_rows)
        first = np.unique(rows, return_index=True)[1]
        criterion = pooled_loss(index, rows, sample_weight)
        scores, penalties = [], []
        tables: dict[str, pd.DataFrame] = {}
        readouts = [member for member in network.members if isinstance(member, Readout)]
        for readout in readouts:
            self.adapt(readout, train, context)
        features = _features(readouts, train, rows, context)
        for member in network.members:
            if isinstance(member, Readout):
                ridge = choose_ridge(
                    features.pop(member),
                    np.eye(context.shape.classes)[train.labels[first]],
                    np.bincount(rows, sample_weight),
                    [(inside[first], outside[first]) for inside, outside in folds],
                    criterion,
                )
                member.head.load_state_dict({k: torch.tensor(getattr(ridge, k)) for k in ("weight", "bias")})
                found, penalty = ridge.held_out, ridge.penalty
            else:
                assert isinstance(member, Committee)
                each, tables = self._fit_copies(member, train, folds, context)
                found, penalty = pd.DataFrame(each).groupby(rows).mean().to_numpy(), np.nan
            scores.append(found)
            penalties.append(penalty)
        shares, factors = choose_shares(scores, criterion)
        network.weights.copy_(torch.from_numpy(factors))
        network.eval()
        tables["blend"] = choice_table(model.candidates, scores, shares, penalties, criterion, len(masks))
        if masks:
            tables["inner"] = index.join(as_probabilities((np.stack(scores, axis=-1) @ factors)[rows]))
        return Fit(tables)

    def _fit_copies(
        self, committee: Committee, train: Examples, folds: Folds, context: Context
    ) -> tuple[np.ndarray, dict[str, pd.DataFrame]]:
        """Each example's scores from the copy that did not see it, and the first copy's history."""
        scores, fits = np.empty((len(train), context.shape.classes)), []
        for number, copy in enumerate(committee.copies):
            assert isinstance(copy, Network)
            if number >= len(folds):
                copy.load_state_dict(committee.copies[number % len(folds)].state_dict())
                continue
            inside, outside = folds[number]
            own = replace(
                context,
                study=context.study.model_copy(update={"seed": context.seed("copy", number)}),
                checkpoints=None,
                on_epoch=lambda row, done=number: context.on_epoch(  # type: ignore[misc]
                    {"epoch": (done * self.study.training.epochs + row["epoch"]) / len(folds)}
                ),
            )
            fits.append(super().fit(copy, train.take(inside), train.take(np.zeros(len(train), bool)), own))
            scores[outside] = log_probabilities(
                self.predict(copy.eval(), train.take(outside), context.device)
            )
        return scores, dict(fits[0].tables)


def _features(
    readouts: list[Readout], train: Examples, rows: np.ndarray, context: Context
) -> dict[Readout, np.ndarray]:
    """Each readout's (rows, features), summed batch by batch."""
    sums: dict[Readout, torch.Tensor] = {}
    start = 0
    with torch.no_grad():
        for x in train.batches():
            batch, places = on_device(x, context.device), torch.tensor(rows[start : start + len(x)])
            shared: dict[object, torch.Tensor] = {}
            for readout in readouts:
                features = (
                    readout.embed(batch, shared) if readout.learns_nothing else readout.embed(batch)
                ).cpu()
                if readout not in sums:
                    sums[readout] = torch.zeros(rows.max() + 1, features.shape[1])
                sums[readout].index_add_(0, places, features)
            start += len(x)
    sizes = np.bincount(rows)[:, None].astype(np.float32)
    return {readout: total.numpy() / sizes for readout, total in sums.items()}
