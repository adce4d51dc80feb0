"""The members of a blend that are torch modules: networks, and the classic presets' readouts."""

from dataclasses import replace
from functools import partial

import numpy as np
import torch

from neurofold.data.preprocessing.examples import Examples
from neurofold.models.base import Network
from neurofold.models.blend.classic.readout import Readout
from neurofold.models.blend.networks import Committee, NetworkBlend
from neurofold.training.blend.members import Member, MemberFit, fit_members
from neurofold.training.blend.training_set import TrainingSet, training_set
from neurofold.training.context import Context, Fit
from neurofold.training.loop import on_device
from neurofold.training.strategies.options import BlendedStrategy
from neurofold.training.strategies.plain import Plain


class Blended(Plain):
    """A model that is no blend is trained plainly."""

    spec: BlendedStrategy

    def fit(self, network: Network, train: Examples, validation: Examples, context: Context) -> Fit:
        if not isinstance(network, NetworkBlend):
            return super().fit(network, train, validation, context)
        data = training_set(train, network.spec.inner_folds, self.spec.max_examples, context)
        found = fit_members(self.members(network, context), data)
        network.weigh(found.factors)
        return found.fit

    def members(self, network: NetworkBlend, context: Context) -> list[Member]:
        """Its members, as `fit_members` takes them."""
        members = []
        for spec, module in zip(network.spec.candidates, network.members, strict=True):
            if isinstance(module, Readout):
                members.append(Member(spec, partial(self._fit_readout, module, context)))
            else:
                assert isinstance(module, Committee)
                members.append(Member(spec, partial(self._fit_committee, module, context)))
        return members

    def _fit_readout(self, readout: Readout, context: Context, data: TrainingSet) -> MemberFit:
        self.adapt(readout, data.examples, context)
        # A linear layer's output for a mean of features is the mean of its outputs.
        rows = data.neighbours(self.spec.max_rows)
        ridge = data.ridge(_mean_features(readout, data.examples, rows, context), rows, readout.ridge_penalty)
        gain = self.target.ridge_gain
        readout.head.load_state_dict(
            {"weight": torch.tensor(gain * ridge.weight), "bias": torch.tensor(gain * ridge.bias)}
        )
        return MemberFit(gain * ridge.held_out[rows], ridge.penalty)

    def _fit_committee(self, committee: Committee, context: Context, data: TrainingSet) -> MemberFit:
        """Each example is scored by the copy that did not see it. The history is the first copy's."""
        train = replace(data.examples, stored={}).cached()
        everything = np.ones(len(train), bool)
        folds = [(~mask, mask) for mask in data.masks] or [(everything, everything)]
        scores, fits = np.empty(data.targets.shape), []
        for number, copy in enumerate(committee.copies):
            assert isinstance(copy, Network)
            if number >= len(folds):
                copy.load_state_dict(committee.copies[number % len(folds)].state_dict())
                continue
            inside, outside = folds[number]
            own = _for_copy(context, number, len(folds))
            fits.append(super().fit(copy, train.take(inside), train.take(~everything), own))
            scores[outside] = self.target.outputs(
                self.predict(copy.eval(), train.take(outside), context.device)
            )
        return MemberFit(scores, tables=fits[0].tables)


def _for_copy(context: Context, number: int, copies: int) -> Context:
    """With a seed of its own, and with its epochs counted as a part of all copies'."""

    def on_epoch(row: dict[str, float]) -> None:
        context.on_epoch({"epoch": (number * context.study.training.epochs + row["epoch"]) / copies})

    study = context.study.model_copy(update={"seed": context.seed("copy", number)})
    return replace(context, study=study, checkpoints=None, on_epoch=on_epoch)


def _mean_features(readout: Readout, train: Examples, rows: np.ndarray, context: Context) -> np.ndarray:
    """(rows, features), summed batch by batch."""
    sums, start = torch.zeros(rows.max() + 1, readout.head.in_features), 0
    with torch.no_grad():
        for x in train.batches():
            features = readout.embed(on_device(x, context.device)).cpu()
            sums.index_add_(0, torch.tensor(rows[start : start + len(x)]), features)
            start += len(x)
    return sums.numpy() / np.bincount(rows)[:, None].astype(np.float32)
