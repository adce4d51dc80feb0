"""The platform's own cost: running folds side by side, running again, and starting."""

import json
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.cohorts import rodents
from benchmarks.measure import Bench, Disagreement, Result, seconds
from benchmarks.processes import cost_of
from neurofold.simulate.cohort import simulate
from neurofold.steps import train
from neurofold.steps.preprocess import preprocess
from neurofold.storage.workspace import Workspace
from neurofold.study.load import changed, load_study

HEAVY = {"torch", "ray", "mlflow"}


def train_folds(data: Path, workspace: Path, changes: dict[str, object], chosen: slice) -> None:
    """Some of the folds. Their shards are made inline, so that Ray starts for the training."""
    study, place = load_study(str(data / "study.yaml")), Workspace(workspace)
    preprocess(study, place)
    prepared = preprocess(changed(study, changes), place)
    train.train_folds(place, prepared, prepared.plan.folds[chosen])


def folds(bench: Bench) -> Result:
    """Two folds of the full staging network on Ray, with one core and with two. Ray's start is included."""
    data, model = bench.scratch / "data", load_study("epileptogenesis-staging").model.model_dump()
    rodents(data, bench.size(20, 1))
    training = {"epochs": bench.size(10, 1), "batch_size": 128, "patience": None}
    keys = {"model": model, "training": training}
    places = [bench.scratch / name for name in ("one", "two", "bare")]
    for place in places:
        cost_of(train_folds, data, place, {}, slice(0))
    one, two = (
        cost_of(
            train_folds, data, place, keys | {"compute.backend": "ray"}, slice(2), cores=slice(cores)
        ).seconds
        for cores, place in enumerate(places[:2], 1)
    )
    with ThreadPoolExecutor(2) as pool:  # The most that two cores allow: a bare process for each fold.
        halves = [slice(0, 1), slice(1, 2)]
        bare = max(
            pool.map(lambda i: cost_of(train_folds, data, places[2], keys, i, cores=i).seconds, halves)
        )
    weights = [sorted(path.read_bytes() for path in place.glob("folds/*/*.safetensors")) for place in places]
    if len(weights[0]) != 2 or not weights[0] == weights[1] == weights[2]:
        raise Disagreement("the folds' weights depend on how they were run")
    return Result.of("two folds on two cores and on one", two, one, without_ray_seconds=bare)


def _command(*arguments: object, folder: Path) -> tuple[str, set[str]]:
    """The command's output, and the heavy libraries that it imported."""
    code = (
        "import atexit, sys; from neurofold.cli.launcher import main;"
        "atexit.register(lambda: print('imported:', *sys.modules, file=sys.stderr)); main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", code, *map(str, arguments)],
        cwd=folder,
        capture_output=True,
        text=True,
        check=True,
    )
    return done.stdout, HEAVY & set(re.findall("imported: (.*)", done.stderr)[-1].split())


def rerun(bench: Bench) -> Result:
    """`neurofold run` twice, with the `eeg` preset as it is, on the demo's cohort."""
    simulate("eeg", bench.scratch / "data", bench.size([], ["simulation={subjects: 12, duration_s: 8}"]))
    runs = []

    def run() -> None:
        runs.append(_command("run", "eeg", "--data", "data", "--json", folder=bench.scratch))

    first_s, again_s = seconds(run), bench.race(run)[0]
    if json.loads(runs[0][0]) != json.loads(runs[-1][0]) or runs[-1][1] & {"ray", "torch"}:
        raise Disagreement("the second run gave another result, or imported Ray or torch")
    summary = f"{again_s:.3g} s after a first run of {first_s:.3g} s, without Ray or torch"
    return Result(again_s / first_s, summary, {"seconds": again_s, "first_seconds": first_s})


def start(bench: Bench) -> Result:
    """The slower of `--help` and `inspect`, against importing torch, Ray Tune and MLflow."""
    rodents(bench.scratch / "data", 1)
    commands = ("--help",), ("inspect", next((bench.scratch / "data").rglob("*.edf")))
    for command in commands:
        if heavy := _command(*command, folder=bench.scratch)[1]:
            raise Disagreement(f"{command[0]} imports {', '.join(heavy)}")
    *times, baseline_s = bench.race(
        *(lambda command=command: _command(*command, folder=bench.scratch) for command in commands),
        lambda: subprocess.run([sys.executable, "-c", "import torch, ray.tune, mlflow"], check=True),
    )
    return Result.of(
        "--help or inspect", max(times), baseline_s, help_seconds=times[0], inspect_seconds=times[1]
    )
