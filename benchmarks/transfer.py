"""The bytes that a run reads from a real SeaweedFS, for recordings that were uploaded in parts.

Run `python -m benchmarks.transfer`. Each task of the pipeline gets a new process and an empty cache, as in a
pod of its own. MLflow is a SQLite file, so its traffic is not counted.
"""

import argparse
import os
import pkgutil
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import boto3
import numpy as np

from benchmarks.processes import cost_of
from benchmarks.transfer_meter import Meter, metered, upload_in_parts
from infra.stack.control import unconfigured_environment
from infra.stack.processes import Processes
from infra.stack.services import start_s3
from neurofold.simulate.signals import write_edf, write_manifest
from neurofold.steps.retrain import unchanged
from neurofold.storage.workspace import Workspace
from neurofold.study.load import load_study

BUCKET = "cohorts"
DATA, WORKSPACE = f"{BUCKET}/data/", f"{BUCKET}/workspace/"
TASKS = ("check-changes", "validate", "preprocess", "train", "evaluate", "register")
CHANNELS = ["Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T3", "C3", "Cz", "C4", "T4", "T5", "P3", "Pz", "P4"]
CHANNELS += ["T6", "O1", "O2"]
RATE_HZ, PART_BYTES = 256, 5 << 20


def upload(folder: Path, count: int, minutes: int) -> dict[str, int]:
    """Simulated clinical recordings and their manifest. Gives each recording's size by its address."""
    client, sizes, rows = boto3.Session().client("s3"), {}, []
    client.create_bucket(Bucket=BUCKET)
    times_s = np.arange(60 * minutes * RATE_HZ) / RATE_HZ
    for number in range(count):
        noise = np.random.default_rng(number).standard_normal((len(CHANNELS), len(times_s)), np.float32)
        rhythm = np.sin(2 * np.pi * (10 - 3 * (number % 2) + number / count) * times_s).astype(np.float32)
        path = folder / f"{number:03}.edf"
        write_edf(path, 20 * noise + 10 * rhythm, CHANNELS, RATE_HZ)
        upload_in_parts(client, BUCKET, f"data/{path.name}", path, PART_BYTES)
        sizes[DATA + path.name] = path.stat().st_size
        rows.append({"path": path.name, "subject": path.stem, "label": ("control", "patient")[number % 2]})
        path.unlink()
    write_manifest(folder, rows)
    client.upload_file(str(folder / "manifest.csv"), BUCKET, "data/manifest.csv")
    return sizes


def task(name: str, changed: bool) -> None:
    """What the pipeline's task of that name calls."""
    study, workspace = load_study("eeg", data=f"s3://{DATA}"), Workspace(f"s3://{WORKSPACE}")
    if name != "check-changes":
        pkgutil.resolve_name(f"neurofold.steps.{name}:{name}")(study, workspace)
    elif (unchanged(study, workspace) is None) != changed:
        raise AssertionError("check-changes came to the wrong verdict")


def pipeline(run: str, tasks: tuple[str, ...], meter: Meter, cache: Path, sizes: dict[str, int]) -> None:
    """Print what each task reads, and the sum."""
    os.environ["NEUROFOLD_PIPELINE_RUN"], total = run, Meter()
    for name in tasks:
        shutil.rmtree(cache, ignore_errors=True)
        cost_of(task, name, len(tasks) > 1)
        read = meter.take()
        total.received += read.received
        data, shards = read.bytes_of(DATA), read.bytes_of(f"{WORKSPACE}shards/")
        print(
            f"{run:<10}{name:<14}{data / 1e6:>9.2f} MB of recordings{shards / 1e6:>9.2f} of shards"
            f"{(read.bytes_of() - data - shards) / 1e6:>9.2f} of the rest{read.requests.total():>7} requests",
            flush=True,
        )
    most = max(total.received[name] / size for name, size in sizes.items())
    share = total.bytes_of() / sum(sizes.values())
    print(
        f"{run}: no recording was read over {most:.3f} times; all reading came to {share:.2%} of the cohort"
    )


def main() -> None:
    """A first run, and a retraining with nothing changed."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.transfer", description=__doc__)
    parser.add_argument("--recordings", type=int, default=20)
    parser.add_argument("--minutes", type=int, default=20, help="of 19 channels at 256 Hz")
    given, environment = parser.parse_args(), unconfigured_environment()
    os.environ.clear()
    os.environ.update(environment)
    with TemporaryDirectory(prefix="neurofold-bench-") as scratch:
        folder = Path(scratch)
        processes = Processes(folder)
        try:
            os.environ.update(start_s3(processes, folder, environment))
            sizes = upload(folder / "data", given.recordings, given.minutes)
            print(f"{len(sizes)} recordings, {sum(sizes.values()) / 1e6:.1f} MB")
            with metered(os.environ["AWS_ENDPOINT_URL"]) as meter:
                os.environ["AWS_ENDPOINT_URL"], os.environ["NEUROFOLD_CACHE"] = meter.url, f"{folder}/cache"
                os.environ["MLFLOW_TRACKING_URI"] = f"sqlite:///{folder}/mlflow.db"
                os.chdir(folder)  # MLflow keeps its artifacts in the current folder.
                pipeline("first", TASKS, meter, folder / "cache", sizes)
                pipeline("unchanged", TASKS[:1], meter, folder / "cache", sizes)
        finally:
            processes.stop()


if __name__ == "__main__":
    main()
