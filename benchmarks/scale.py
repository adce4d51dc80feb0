"""Time and peak memory of each stage, on a simulated cohort and on one ten times its size.

A stage runs in a new process, which imports this module. So each function imports what it alone needs, or the
other stages' libraries would count in its peak memory.
"""

import shutil
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from benchmarks.measure import Bench, Result
from benchmarks.processes import cost_of

if TYPE_CHECKING:
    from neurofold.steps.preprocess import Prepared
    from neurofold.training.outcome import Outcome

FACTOR = 10


def hours(bench: Bench) -> Result:
    """The files get longer, which is the harder case for anything that should stream."""
    from benchmarks.cohorts import rodents

    minutes = bench.size(120, 1)
    return _grown(
        bench, f"{4 * minutes / 60:g} hours", lambda folder, times: rodents(folder, times * minutes)
    )


def files(bench: Bench) -> Result:
    """The files get more numerous, which tests what is kept for each."""
    from neurofold.simulate.cohort import simulate

    subjects = bench.size(100, 8)

    def write(folder: Path, times: int) -> None:
        small = "model={name: compact, width: 8}", "training={epochs: 1, epoch_size: null}"
        size = f"simulation={{subjects: {times * subjects}, duration_s: 20, laptop: {{}}}}"
        simulate("eeg", folder, [size, *small, "compute.backend=inline"])

    return _grown(bench, f"{subjects} files", write)


def preprocess(folder: Path) -> "Prepared":
    """Validate all files and write their shards."""
    from neurofold.steps.preprocess import preprocess
    from neurofold.storage.workspace import Workspace
    from neurofold.study.load import load_study

    return preprocess(load_study(str(folder / "data" / "study.yaml")), Workspace(folder / "workspace"))


def train(folder: Path) -> "Outcome":
    """Train one fold, and score its test part."""
    from neurofold.steps.train import train_folds
    from neurofold.storage.workspace import Workspace

    prepared = preprocess(folder)
    return train_folds(Workspace(folder / "workspace"), prepared, prepared.plan.folds[:1])[0][0]


def score(folder: Path) -> None:
    """What `predict` does with that test part's raw files."""
    from neurofold.data.manifests.inputs import entries_of
    from neurofold.prediction.diagnose import diagnosing
    from neurofold.readers.recording import Hints

    outcome = train(folder)
    trained, paths = outcome.model(), [folder / "data" / piece.recording for piece in outcome.fold.test]
    with diagnosing(
        trained, [entry for path in paths for entry in entries_of(str(path), Hints())]
    ) as diagnoses:
        for diagnosis in diagnoses:
            if diagnosis.error:
                raise diagnosis.error
        for output in trained.info.study.prediction.outputs:
            output.resolve()(output, diagnoses, trained, folder)


def _grown(bench: Bench, size: str, write: Callable[[Path, int], object]) -> Result:
    """The ratio is the largest growth of any stage's peak memory. Earlier stages are cached."""
    stages, costs = (preprocess, train, score), []
    for times in 1, FACTOR:
        folder = bench.scratch / str(times)
        write(folder / "data", times)
        costs.append([cost_of(stage, folder, cores=slice(1)) for stage in stages])
        shutil.rmtree(folder)
    figures = {
        stage.__name__: {"seconds": [small.seconds, large.seconds], "peak_mb": [small.peak_mb, large.peak_mb]}
        for stage, small, large in zip(stages, *costs, strict=True)
    }
    time, memory = (
        max(one[key][1] / one[key][0] for one in figures.values()) for key in ("seconds", "peak_mb")
    )
    summary = f"ten times {size}: at most {memory:.2f} times the memory, and {time:.1f} times the time"
    return Result(memory, summary, {"time_ratio": time, **figures})
