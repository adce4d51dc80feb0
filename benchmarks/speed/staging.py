"""Training and scoring the full network of `epileptogenesis-staging`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np
import torch
from torch import Tensor, nn
from torch.utils.flop_counter import FlopCounterMode

from benchmarks.cohorts import rodents
from benchmarks.measure import Bench, Result, agree
from benchmarks.speed.forms import Form, fastest
from benchmarks.speed.plain import PlainResNet, one_epoch, probabilities, shuffled
from neurofold.data.preprocessing.examples import Examples, load_examples
from neurofold.evaluation.pooling import probabilities_in
from neurofold.models.base import Shape
from neurofold.steps.validate import validate
from neurofold.storage.workspace import Workspace
from neurofold.study.load import changed, load_study
from neurofold.training.context import Context
from neurofold.training.trained import strategy_of

STUDY = changed(
    load_study("epileptogenesis-staging"), {"training.epochs": 1, "training.batch_norm": "running"}
)
CONTEXT = Context(STUDY, ("baseline", "early", "late"), Shape((1, 2560), 3))
SCORED_AT_ONCE = 48
"""The baseline's batch. Larger ones are no faster."""
T = TypeVar("T")


def train(bench: Bench) -> Result:
    """An epoch. The product reads each batch from its shard, and the baseline has all of them in memory."""
    examples, x = _segments(bench, bench.size(384, 4))
    labels, spec = torch.tensor(examples.labels), STUDY.training
    # No two implementations drop the same units, so they are compared without dropout.
    twins = _twins(replace(CONTEXT, study=changed(STUDY, {"model.dropout": 0})))
    error = agree("gradients", *(gradients(network, x[:8], labels[:8]) for network in twins), 1e-2)
    ours, plain = _twins(CONTEXT)

    def baseline(form: Form, count: int = len(x)) -> None:
        one_epoch(form(plain), shuffled(x[:count], labels, spec.batch_size), spec.learning_rate)

    form, forms = fastest(bench, partial(baseline, count=spec.batch_size))
    ours_s, baseline_s = bench.race(partial(_fit, ours, examples), partial(baseline, form), rounds=2)
    with FlopCounterMode(display=False) as counter:
        gradients(Form()(plain), x[:2], labels[:2])
    peak, direct = _peak(bench), counter.get_total_flops() / 2 * len(x)
    share = float(_operations(twins[0], x, spec.batch_size) / ours_s / peak)
    figures = {
        "segments_per_s": len(x) / ours_s,
        "baseline_segments_per_s": len(x) / baseline_s,
        "peak_gflops": peak / 1e9,
        "share_of_peak": share,
        "share_of_peak_if_direct": direct / ours_s / peak,
        "baseline_share_of_peak": direct / baseline_s / peak,
    }
    work = f"{len(x)} segments at {share:.0%} of the peak, beside {form}"
    return Result.of(work, ours_s, baseline_s, error=error, forms=forms, **figures)


def score(bench: Bench) -> Result:
    """The probabilities of an hour's segments."""
    examples, x = _segments(bench, bench.size(720, 4))
    ours, plain = _twins(CONTEXT)
    with torch.no_grad():
        for _ in range(bench.size(20, 1)):
            ours.train()(x[:8])  # Running statistics that fit the data, as a trained network has.
    plain.load_state_dict(ours.eval().state_dict())
    found, some = _score(ours, examples), 3 * SCORED_AT_ONCE
    error = agree("probabilities", found[:some], probabilities(plain, x[:some]), 1e-5)
    form, forms = fastest(bench, lambda form: probabilities(form(plain), x[:some], SCORED_AT_ONCE))
    rival = partial(probabilities, form(plain), x, SCORED_AT_ONCE)
    baseline_error = agree("probabilities", found, rival(), 0.05)  # It may be in bfloat16.
    times = bench.race(partial(_score, ours, examples), rival, rounds=2)
    figures = {"error": error, "baseline_error": baseline_error, "segments_per_s": len(x) / times[0]}
    return Result.of(f"{len(x)} segments, beside {form}", *times, forms=forms, **figures)


def threads(bench: Bench) -> Result:
    """The product's training on two threads and on one; and its scoring."""
    examples, x = _segments(bench, bench.size(512, 4))
    (network, _), labels = _twins(CONTEXT), torch.tensor(examples.labels)

    def on(count: int, work: Callable[..., T], *arguments: object) -> T:
        torch.set_num_threads(count)
        torch.manual_seed(0)
        return work(network, *arguments)

    error = agree("gradients", *(on(count, gradients, x[:8], labels[:8]) for count in (2, 1)), 1e-2)
    sides = (partial(on, count, work, examples) for work in (_fit, _score) for count in (2, 1))
    two, one, scoring_two, scoring_one = bench.race(*sides, rounds=2)
    work = f"training on {len(x)} segments, with two threads and with one"
    return Result.of(work, two, one, error=error, score_ratio=scoring_one / scoring_two)


def _fit(network: nn.Module, examples: Examples) -> None:
    strategy_of(STUDY).fit(network, examples, examples.take(examples.labels < 0), CONTEXT)


def _score(network: nn.Module, examples: Examples) -> np.ndarray:
    return probabilities_in(strategy_of(STUDY).predict(network.eval(), examples, CONTEXT.device)).to_numpy()


def _peak(bench: Bench) -> float:
    """Operations a second in a large float32 product, by the best of NumPy's BLAS, torch's and oneDNN."""
    square = torch.ones((bench.size(1536, 64),) * 2)
    sides = [lambda: square.numpy() @ square.numpy(), lambda: square @ square]
    if torch.backends.mkldnn.is_available():
        sides.append(partial(nn.functional.linear, square.to_mkldnn(), square.to_mkldnn()))
    return 2 * len(square) ** 3 / min(bench.race(*sides, rounds=5))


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


def _operations(network: nn.Module, x: Tensor, batch_size: int) -> float:
    """The arithmetic that the fast convolutions really do to train on x."""
    total, nodes, seen = 0.0, [network(x[: max(min(len(x), 8), 4)]).grad_fn], set()
    while nodes:
        node = nodes.pop()
        if node is None or node in seen:
            continue
        seen.add(node)
        nodes += [following for following, _ in node.next_functions]
        if t := getattr(node, "tiling", None):
            # Three transforms of the input and two of the output, at the usual count; three complex products.
            transforms = 2.5 * t.size * np.log2(t.size) * (3 * t.inputs + 2 * t.outputs)
            pairs = 3 * (t.size // 2 + 1) * t.inputs * t.outputs
            total += len(x) * (t.tiles * (transforms + 8 * pairs) + 4 * t.taps * pairs / batch_size)
    return total
