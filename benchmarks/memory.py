"""Peak memory of preprocessing, training and scoring, on a simulated cohort and on ten times its hours.

The files get longer, not more numerous: that is the harder case for anything that should stream. Each stage
runs in a fresh process. The exit status is 1 if any peak grows by more than the limit.
"""

import argparse
import multiprocessing
import resource
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from neurofold.offline import stay_offline

if TYPE_CHECKING:
    from neurofold.steps.preprocess import Prepared
    from neurofold.training.outcome import Outcome

FACTOR, LIMIT = 10, 1.3
FILES, MINUTES = 4, 6
SETTINGS = (
    f"simulation={{stimulated: 2, controls: 0, minutes: {MINUTES}, days: [-2, 7], brief_days: []}}",
    "compute.backend=inline",
    "training.epochs=1",
)


def simulate(folder: Path, hours: float) -> None:
    """Two animals, each with a file of either class. A few minutes are repeated, which is quicker."""
    import edfio
    import numpy as np

    from neurofold.simulate.cohort import simulate
    from neurofold.simulate.signals import write_edf

    simulate("epileptogenesis", folder / "data", SETTINGS)
    for path in sorted((folder / "data").rglob("*.edf")):
        file = edfio.read_edf(path, lazy_load_data=False)
        [signal] = file.signals
        repeated = np.tile(signal.data.astype(np.float32), (1, round(60 * hours / FILES / MINUTES)))
        write_edf(path, repeated, [signal.label], signal.sampling_frequency, file.startdatetime)


def preprocess(folder: Path) -> "Prepared":
    """Validate all files and write their shards."""
    from neurofold.data.workspace import Workspace
    from neurofold.steps.preprocess import preprocess
    from neurofold.study.load import load_study

    return preprocess(load_study(str(folder / "data" / "study.yaml")), Workspace(folder / "workspace"))


def train(folder: Path) -> "Outcome":
    """Train on one animal, and score all segments of the other."""
    from neurofold.data.workspace import Workspace
    from neurofold.steps.train import train_folds

    prepared = preprocess(folder)
    return train_folds(Workspace(folder / "workspace"), prepared, prepared.plan.folds[:1])[0][0]


def score(folder: Path) -> None:
    """What `predict` does with an animal's folder of raw files."""
    from neurofold.data.inputs import entries_of
    from neurofold.readers.recording import Hints
    from neurofold.training.diagnose import diagnosing

    trained = train(folder).model()
    with diagnosing(trained, entries_of(str(folder / "data" / "rat-1"), Hints())) as diagnoses:
        for diagnosis in diagnoses:
            if diagnosis.error:
                raise diagnosis.error
        for output in trained.info.study.prediction.outputs:
            output.resolve()(output, diagnoses, trained, folder)


def _measure(stage: Callable[..., object], *arguments: object) -> float:
    stage(*arguments)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e6 / 1024
    )


def peak_mb(stage: Callable[..., object], *arguments: object) -> float:
    """The most resident memory of a new process that runs the stage. Earlier stages are cached."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, stage, *arguments).result()


def main() -> int:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=8, help="the smaller cohort's hours")
    hours = parser.parse_args().hours
    stay_offline()
    stages, peaks = (preprocess, train, score), []
    for size in hours, FACTOR * hours:
        with TemporaryDirectory(prefix="neurofold-memory-") as folder:
            peak_mb(simulate, Path(folder), size)
            peaks.append([peak_mb(stage, Path(folder)) for stage in stages])
    print(f"| Stage | {hours:g} hours | {FACTOR * hours:g} hours | Ratio |\n|---|---|---|---|")
    for stage, small, large in zip(stages, *peaks, strict=True):
        print(f"| {stage.__name__} | {small:.0f} MB | {large:.0f} MB | {large / small:.2f} |")
    return int(any(large > LIMIT * small for small, large in zip(*peaks, strict=True)))


if __name__ == "__main__":
    sys.exit(main())
