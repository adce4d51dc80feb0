"""Training and scoring the full network of `epileptogenesis-staging`."""

from dataclasses import replace

import numpy as np
import torch
from torch import Tensor, nn
from torch.utils.flop_counter import FlopCounterMode

from benchmarks.cohorts import rodents
from benchmarks.measure import Bench, Result, agree
from benchmarks.speed.plain import PlainResNet, one_epoch, probabilities, shuffled
from neurofold.data.preprocessing.examples import Examples, load_examples
from neurofold.evaluation.pooling import probabilities_in
from neurofold.models.base import Shape
from neurofold.steps.validate import validate
from neurofold.storage.workspace import Workspace
from neurofold.study.load import changed, load_study
from neurofold.training.context import Context
from neurofold.training.trained import strategy_of

STUDY = changed(load_study("epileptogenesis-staging"), {"training.epochs": 1})
CONTEXT = Context(STUDY, ("baseline", "early", "late"), Shape((1, 2560), 3))


def train(bench: Bench) -> Result:
    """One epoch. The product reads each batch from its shard, and the baseline has all of them in memory."""
    examples, x = _segments(bench, bench.size(256, 4))
    labels, strategy, spec = torch.tensor(examples.labels), strategy_of(STUDY), STUDY.training
    # No two implementations drop the same units, so they are compared without dropout.
    twins = _twins(replace(CONTEXT, study=changed(STUDY, {"model.dropout": 0})))
    error = agree("gradients", *(gradients(network, x[:8], labels[:8]) for network in twins), 1e-2)
    ours, plain = _twins(CONTEXT)
    ours_s, baseline_s = bench.race(
        lambda: strategy.fit(ours, examples, examples.take(examples.labels < 0), CONTEXT),
        lambda: one_epoch(plain, shuffled(x, labels, spec.batch_size), spec.learning_rate),
        rounds=2,
    )
    with FlopCounterMode(display=False) as counter:
        gradients(plain, x[:2], labels[:2])
    square = np.ones((bench.size(2048, 64),) * 2, np.float32)
    peak = 2 * len(square) ** 3 / bench.race(lambda: square @ square, rounds=5)[0]
    direct = counter.get_total_flops() / 2 * len(x)
    figures = {
        "segments_per_s": len(x) / ours_s,
        "baseline_segments_per_s": len(x) / baseline_s,
        "peak_gflops": peak / 1e9,
        "share_of_peak": _products(twins[0], x, spec.batch_size) / ours_s / peak,
        "share_of_peak_if_direct": direct / ours_s / peak,
        "baseline_share_of_peak": direct / baseline_s / peak,
    }
    return Result.of(f"{len(x)} segments", ours_s, baseline_s, error=error, **figures)


def score(bench: Bench) -> Result:
    """The probabilities of an hour's segments."""
    examples, x = _segments(bench, bench.size(720, 4))
    (ours, plain), strategy = _twins(CONTEXT), strategy_of(STUDY)
    with torch.no_grad():
        for _ in range(bench.size(20, 1)):
            ours.train()(x[:8])  # Running statistics that fit the data, as a trained network has.
    plain.load_state_dict(ours.eval().state_dict())
    found = {}
    times = bench.race(
        lambda: found.update(ours=probabilities_in(strategy.predict(ours, examples, CONTEXT.device))),
        lambda: found.update(plain=probabilities(plain, x)),
        rounds=2,
    )
    error = agree("probabilities", found["ours"], found["plain"], 1e-5)
    return Result.of(f"{len(x)} segments", *times, error=error, segments_per_s=len(x) / times[0])


def gradients(network: nn.Module, x: Tensor, labels: Tensor) -> Tensor:
    """Those of the cross-entropy in training mode, for all parameters in a row."""
    loss = nn.functional.cross_entropy(network.train()(x), labels)
    return torch.cat([part.flatten() for part in torch.autograd.grad(loss, list(network.parameters()))])


def _segments(bench: Bench, count: int) -> tuple[Examples, Tensor]:
    workspace = Workspace(bench.scratch / "workspace")
    cohort = validate(rodents(bench.scratch / "data", bench.size(20, 1)), workspace)
    examples = load_examples(workspace, cohort.study, cohort.members, cohort.classes)
    examples = examples.take(np.linspace(0, len(examples) - 1, count).astype(int))
    return examples, torch.from_numpy(examples.load(np.arange(count)))


def _twins(context: Context) -> tuple[nn.Module, nn.Module]:
    torch.manual_seed(0)
    ours, plain = strategy_of(context.study).build(context.shape), PlainResNet(context.study.model, 3)
    plain.load_state_dict(ours.state_dict())
    return ours, plain


def _products(network: nn.Module, x: Tensor, batch_size: int) -> float:
    """The operations in the matrix products that the fast convolutions really do to train on x."""
    total, nodes, seen = 0.0, [network(x[: max(min(len(x), 8), 4)]).grad_fn], set()
    while nodes:
        if (node := nodes.pop()) is None or node in seen:
            continue
        seen.add(node)
        nodes += [following for following, _ in node.next_functions]
        if t := getattr(node, "tiling", None):
            # Three transforms of the input's size, two of the output's, and three mixings; then the filters'.
            each = 3 * t.size * t.inputs + 2 * t.hop * t.outputs + 6 * t.inputs * t.outputs
            filters = 6 * t.taps * t.inputs * t.outputs / batch_size
            total += 2 * len(x) * 2 * (t.size // 2 + 1) * (t.tiles * each + filters)
    return total
