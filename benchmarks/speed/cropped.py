"""Cropped training of the shallow network, on every crop of the `pathology` preset's segments."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn

from benchmarks.measure import Bench, Result, agree
from benchmarks.speed.forms import Form, fastest
from benchmarks.speed.plain import shuffled
from neurofold.data.preprocessing.examples import Examples
from neurofold.models.base import Shape
from neurofold.study.load import changed, load_study
from neurofold.training.context import Context
from neurofold.training.trained import strategy_of

SHAPE = Shape((21, 1200), 2, 100)


def braindecode_twin(ours: nn.Module) -> nn.Module:
    """Braindecode's network for dense prediction, with our weights."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from braindecode.models import ShallowFBCSPNet

        twin = ShallowFBCSPNet(21, 2, 1200, final_conv_length=ours.spec.classifier_length)
        twin.to_dense_prediction_model()
    first, last = ours.layers[0], ours.layers[-1].convolution
    with torch.no_grad():
        twin.conv_time_spat.conv_time.weight.copy_(first.temporal.weight[..., None])
        twin.conv_time_spat.conv_spat.weight.copy_(first.spatial.weight[:, :, None])
        twin.final_layer.conv_classifier.weight.copy_(last.weight[..., None])
        twin.final_layer.conv_classifier.bias.copy_(last.bias)
    return twin


def cropped(bench: Bench) -> Result:
    """One epoch. Braindecode's model and loss run in a bare loop, which spares them skorch's overhead."""
    keys = {"model": "shallow-convnet", "training.epochs": 1, "training.batch_norm": "running"}
    study = changed(load_study("pathology"), keys)
    count, strategy, spec = bench.size(192, 4), strategy_of(study), study.training
    x, labels = 20 * torch.randn(count, *SHAPE.example), torch.arange(count) % 2
    examples = Examples.of(x.numpy(), pd.DataFrame({"subject": np.arange(count), "label": labels}))
    ours = strategy.build(SHAPE)
    twin = braindecode_twin(ours)
    from braindecode.training import CroppedLoss

    criterion = CroppedLoss(nn.functional.nll_loss)

    def outcome(loss: Tensor, weight: Tensor) -> Tensor:
        return torch.autograd.grad(loss, weight)[0].flatten()

    with torch.no_grad():
        error = agree("crops", ours.eval().crops(x[:4]).log_softmax(dim=1), twin.eval()(x[:4]), 1e-4)
    agree(
        "gradients",
        outcome(strategy.loss(ours, x[:4], labels[:4], torch.ones(4)), ours.layers[0].spatial.weight),
        outcome(criterion(twin(x[:4]), labels[:4]), twin.conv_time_spat.conv_spat.weight),
        1e-3,
    )

    def baseline(form: Form, count: int = count) -> None:
        network = form(twin.train())
        optimiser = torch.optim.AdamW(twin.parameters(), spec.learning_rate, weight_decay=0, fused=True)
        for batch, truth in shuffled(x[:count], labels, spec.batch_size):
            optimiser.zero_grad()
            criterion(network(batch), truth).backward()
            optimiser.step()

    context, none = Context(study, ("normal", "pathological"), SHAPE), examples.take(examples.labels < 0)
    form, forms = fastest(bench, partial(baseline, count=spec.batch_size), layouts=False)
    times = bench.race(lambda: strategy.fit(ours, examples, none, context), partial(baseline, form), rounds=2)
    return Result.of(f"{count} segments of 607 crops, beside {form}", *times, error=error, forms=forms)
