"""The one-epoch runs that rank spectra by how often their label is confirmed."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn

from benchmarks.measure import Bench, Disagreement, Result
from benchmarks.speed.forms import Form, fastest
from benchmarks.speed.plain import PlainResNet, one_epoch, probabilities, shuffled
from neurofold.data.preprocessing.examples import Examples, load_examples
from neurofold.models.base import Shape
from neurofold.simulate.cohort import simulate
from neurofold.steps.validate import validate
from neurofold.storage.workspace import Workspace
from neurofold.study.load import changed, load_study
from neurofold.study.schema import Study
from neurofold.training.context import Context
from neurofold.training.label_agreement import classification_rates

STUDY = changed(load_study("tumor-distilled"), {"training.balance": "none"})
MAX_DEVIATIONS = 2


def distill(bench: Bench) -> Result:
    """With the preset's own residual network, and a fifth of its hundred runs."""
    return _race(bench, STUDY, bench.size(96, 8), 20, lambda points: PlainResNet(STUDY.model, 2))


def distill_dense(bench: Bench) -> Result:
    """With the dense network of its `fnn` variant."""

    def build(points: int) -> nn.Module:
        layers = nn.Linear(points, 128), nn.ReLU(), nn.Linear(128, 32), nn.ReLU(), nn.Linear(32, 2)
        return nn.Sequential(nn.Flatten(), *layers)

    return _race(bench, changed(STUDY, STUDY.variants["fnn"]), bench.size(2048, 64), 100, build)


def plain_loop(
    build: Callable[[], nn.Module], x: Tensor, labels: Tensor, runs: int, form: Form
) -> np.ndarray:
    """(runs, examples): the probability that each network gives to each example's label."""
    rows = []
    for _ in range(runs):
        network = form(build())
        for layer in network.modules():
            if isinstance(layer, nn.BatchNorm1d):
                layer.momentum = None
        one_epoch(network, shuffled(x, labels, STUDY.training.batch_size), STUDY.training.learning_rate)
        rows.append(probabilities(network, x)[range(len(x)), labels].numpy())
    return np.array(rows)


def _race(bench: Bench, study: Study, count: int, runs: int, build: Callable[[int], nn.Module]) -> Result:
    workspace = Workspace(bench.scratch / "workspace")
    simulated = simulate(
        "tumor-distilled", bench.scratch / "data", [f"simulation.subjects={count // 4 + 16}"]
    )
    cohort = validate(load_study(str(simulated)), workspace)
    stored = load_examples(workspace, cohort.study, cohort.members, cohort.classes)
    rows = np.linspace(0, len(stored) - 1, count).astype(int)
    examples = Examples.of(stored.load(rows), stored.index.iloc[rows])
    x, labels = torch.from_numpy(stored.load(rows)), torch.tensor(examples.labels)
    context, runs = Context(study, cohort.classes, Shape(examples.shape, 2)), bench.size(runs, 8)

    def ours(runs: int) -> pd.DataFrame:
        return classification_rates(study.model, runs, examples, context, lambda network: None)

    ours(1)  # Compiles the kernels, and makes torch's own first imports.
    baseline = partial(plain_loop, partial(build, x.shape[-1]), x, labels)
    convolves = study.model.name != "dense"
    form, forms = fastest(bench, partial(baseline, bench.size(runs // 20, 1)), layouts=convolves)
    torch.manual_seed(0)
    found = {}
    times = bench.race(
        lambda: found.update(ours=ours(runs)["confidence"].to_numpy()),
        lambda: found.update(plain=baseline(runs, form)),
        rounds=1 if convolves else 2,
    )
    # The networks are random, so the two means can only agree within their standard error.
    error = found["plain"].std(axis=0, ddof=1) * np.sqrt(2 / runs)
    deviations = float(np.mean(np.abs(found["ours"] - found["plain"].mean(axis=0)) / error))
    if not deviations <= MAX_DEVIATIONS:
        raise Disagreement(f"the confidences differ from the baseline's by {deviations:.1f} standard errors")
    work = f"{runs} runs on {count} simulated spectra, beside {form}"
    return Result.of(work, *times, forms=forms, standard_errors_apart=deviations)
