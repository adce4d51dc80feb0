"""Whether training in bfloat16 is faster than in float32, and learns as well."""

from functools import partial

import numpy as np
import pandas as pd

from benchmarks.measure import Bench, Disagreement, Result, public_data, seconds
from neurofold.data.preprocessing.examples import Examples
from neurofold.evaluation.pooling import probabilities_in
from neurofold.models.base import Shape
from neurofold.study.load import changed
from neurofold.study.schema import Study
from neurofold.training.context import Context
from neurofold.training.loop import has_bfloat16
from neurofold.training.trained import strategy_of

WINDOW, CLASSES = 256, 5
MAX_DEVIATIONS = 3
TRAINING = {"batch_size": 64, "learning_rate": 5e-4, "schedule": "cosine", "patience": None}


def bfloat16(bench: Bench) -> Result:
    """The DCNN on Bonn's five sets, or on simulated noise of five colours where those are absent."""
    examples, source = _examples(bench)
    held_out = examples.index["subject"] % 4 == 0
    train, test, seeds = examples.take(~held_out), examples.take(held_out), bench.size(5, 4)
    rows = []
    for seed in range(seeds):
        for precision in "bfloat16", "float32":
            training = TRAINING | {"epochs": bench.size(3, 1), "cpu_precision": precision}
            study = changed(Study(), {"model": "dcnn", "seed": seed, "training": training})
            context, strategy = (
                Context(study, tuple("abcde"), Shape((1, WINDOW), CLASSES)),
                strategy_of(study),
            )
            network = strategy.start(context)
            time = seconds(partial(strategy.fit, network, train, train.take(np.arange(0)), context))
            p = probabilities_in(strategy.scores(network, test)).to_numpy()
            loss = -np.log(p[np.arange(len(p)), test.labels]).mean()
            rows.append((precision, time, loss, (p.argmax(axis=1) == test.labels).mean()))
    runs = pd.DataFrame(rows, columns=["precision", "seconds", "loss", "accuracy"]).groupby("precision")
    mean, error = runs.mean(), runs.sem()
    deviations = float(abs(mean["loss"].diff().iloc[1]) / np.hypot(*error["loss"]))
    if not deviations <= MAX_DEVIATIONS:
        raise Disagreement(f"the held-out losses differ by {deviations:.1f} standard errors")
    work = f"{len(train)} {source} segments" + ("" if has_bfloat16() else ", on a CPU without bfloat16")
    figures = {"mean": mean.to_dict(), "standard_error": error.to_dict(), "standard_errors_apart": deviations}
    return Result.of(work, *runs["seconds"].min(), **figures)


def _examples(bench: Bench) -> tuple[Examples, str]:
    """Some windows of each recording, which counts as a subject."""
    each, length = bench.size(100, 4), WINDOW * bench.size(4, 1)
    if folder := public_data("bonn"):
        table = (
            pd.read_csv(folder / "manifest.csv").sort_values(["label", "path"]).groupby("label").head(each)
        )
        signals, source = np.stack([np.loadtxt(folder / path)[:length] for path in table["path"]]), "Bonn"
    else:
        noise = np.random.default_rng(0).normal(0, 50, (CLASSES, each, length))
        colours = np.linspace(-0.6, 0.6, CLASSES)[:, None, None]
        signals, source = noise + colours * np.roll(noise, 1, axis=2), "simulated"
    x = (signals.reshape(-1, 1, WINDOW) / 100).astype(np.float32)
    subjects = np.arange(len(x)) // (length // WINDOW)
    return Examples.of(x, pd.DataFrame({"subject": subjects, "label": subjects // each})), source
