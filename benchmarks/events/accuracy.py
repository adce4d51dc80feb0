"""The presets `seizures` and `events` beside the script, on the same folds, counted by the same code.

python -m benchmarks.events.accuracy SCRATCH [CASE ...] [--subjects 30]

SCRATCH keeps the cohorts and the models, for later cases and for `benchmarks.events.speed`.
"""

import argparse
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import edfio
import joblib
import numpy as np
import pandas as pd

import neurofold
from benchmarks.events import cohorts, script
from benchmarks.events.script import SEIZURES, SPINDLES, Task
from benchmarks.measure import public_data
from neurofold.steps.preprocess import preprocess
from neurofold.steps.train import train_folds
from neurofold.storage.workspace import Workspace
from neurofold.study.load import load_study
from neurofold.training.outcome import held_out

SIDES = ("neurofold", "script")
CASES = ("planted", "null", "spindles", "spliced", "transfer", "clips", "alarms")
COUNTS = ["marks", "found", "false"]


class Benchmark:
    """Each public method is a case, and prints its figures."""

    def __init__(self, scratch: Path, subjects: int) -> None:
        self.scratch, self.subjects, self.workspace = scratch, subjects, str(scratch / "workspace")
        self._cohort, self._model = cache(self._cohort), cache(self._model)
        self._script = joblib.Memory(scratch / "script", verbose=0).cache

    def planted(self) -> None:
        self._cross_validate("planted", "seizures", SEIZURES)

    def null(self) -> None:
        self._cross_validate("null", "seizures", SEIZURES)

    def spindles(self) -> None:
        self._cross_validate("spindles", "events", SPINDLES, "folds=leave-one-out")

    def spliced(self) -> None:
        self._cross_validate("seizures", "seizures", SEIZURES)

    def transfer(self) -> None:
        """Real seizures that are of another kind than any that the model was trained on."""
        for name in "seizures", "dog-seizures", "bonn":
            manifest = self._cohort(name)
            paths = [manifest.parent / path for path in pd.read_csv(manifest)["path"]]
            nights = self._script(script.nights)(SEIZURES, manifest)
            for side, found in self._detections(paths).items():
                _print(f"transfer to {name}", side, _counted(SEIZURES, nights, found))
        rats = cohorts.rats(self.scratch / "rats")
        for side, found in self._detections(rats).items():
            print("rats", side, {rat.stem: one.tolist() for rat, one in zip(rats, found, strict=True)})

    def clips(self) -> None:
        """The clips as they are: a seizure fills its file, and so is its own background."""
        for name in "seizures", "dog-seizures":
            clips = cohorts.listed(name)
            for side, found in self._detections(clips["path"]).items():
                flagged = pd.Series([one is not None and len(one) > 0 for one in found]).groupby(
                    clips["label"]
                )
                print(f"clips of {name}", side, flagged.agg(["sum", "size"]).to_dict("index"))

    def alarms(self) -> None:
        """Real recordings in which no seizure is known, without the subjects that lent their backgrounds."""
        for name in cohorts.WITHOUT_SEIZURES:
            table = cohorts.listed(name)
            paths = table["path"][~table["subject"].isin(cohorts.backgrounds(self.subjects)["subject"])]
            seconds = np.array([edfio.read_edf(path).duration for path in paths])
            for side, found in self._detections(paths).items():
                scored = [(one, s) for one, s in zip(found, seconds, strict=True) if one is not None]
                false = sum(script.szcore(np.empty((0, 2)), *pair)[2] for pair in scored)
                hours, refused = sum(s for _, s in scored) / 3600, len(found) - len(scored)
                print(f"alarms on {name}", side, f"{false} false in {hours:.2f} h; {refused} refused")

    def _cohort(self, name: str) -> Path:
        if name == "spindles":
            return public_data(name) / "manifest.csv"
        if name in ("planted", "null"):
            subjects = self.subjects if name == "planted" else self.subjects // 2
            return cohorts.planted(self.scratch / f"{name}-{subjects}", subjects, effect=name == "planted")
        return cohorts.spliced(self.scratch / name, name)

    def _study(self, name: str, preset: str, *overrides: str) -> neurofold.Study:
        settings = [f"name={name}-cohort", "compute.backend=inline", *overrides]
        return load_study(preset, data=str(self._cohort(name)), overrides=settings)

    def _cross_validate(self, name: str, preset: str, task: Task, *overrides: str) -> None:
        manifest, workspace = self._cohort(name), Workspace(self.workspace)
        prepared = preprocess(self._study(name, preset, *overrides), workspace)
        steps = held_out(train_folds(workspace, prepared, prepared.plan.folds)[0])
        ours = [_answered(steps[steps["recording"] == path]) for path in pd.read_csv(manifest)["path"]]
        nights, theirs = self._script(script.nights)(task, manifest), {}
        for fold in prepared.plan.folds:
            tested = [i for i, night in enumerate(nights) if night.subject in fold.test_subjects]
            model = self._script(script.fit)(task, [one for i, one in enumerate(nights) if i not in tested])
            theirs |= {i: script.detect(task, model, nights[i].x) for i in tested}
        counts = [_counted(task, nights, found) for found in (ours, [theirs[i] for i in range(len(nights))])]
        for side, one in zip(SIDES, counts, strict=True):
            _print(name, side, one)
        leads = (_f1(counts[0]) - _f1(counts[1])).to_numpy()
        drawn = np.random.default_rng(0).choice(leads, (2000, len(leads))).mean(axis=1)
        print(
            f"{name}: lead in F1 {leads.mean():+.2f}, 95% over subjects",
            np.percentile(drawn, (2.5, 97.5)).round(2),
        )

    def _model(self) -> tuple:
        """Both sides, trained on all the planted seizures."""
        result = neurofold.run(self._study("planted", "seizures"), workspace=self.workspace, progress=False)
        nights = self._script(script.nights)(SEIZURES, self._cohort("planted"))
        trees = self._script(script.fit)(SEIZURES, nights)
        joblib.dump(trees, self.scratch / "trees.joblib")
        return result.load(), trees

    def _detections(self, paths: Sequence[Path]) -> dict[str, list]:
        """Each side's for each file; None where neurofold refuses it."""
        ours, theirs = self._model()
        answers = ours.predict([str(path) for path in paths])
        return {
            "neurofold": [
                _spans(events) if isinstance(events, list) else None for events in answers["events"]
            ],
            "script": [
                script.detect(SEIZURES, theirs, self._script(script.band_power)(path)) for path in paths
            ],
        }


def _spans(events: list[dict]) -> np.ndarray:
    return np.reshape([(one["onset"], one["duration"]) for one in events], (-1, 2)).cumsum(axis=1)


def _answered(steps: pd.DataFrame) -> np.ndarray:
    edges = np.flatnonzero(np.diff(steps["answer"].to_numpy(bool), prepend=False, append=False))
    return np.c_[steps["onset_s"].to_numpy()[edges[::2]], steps["stop_s"].to_numpy()[edges[1::2] - 1]]


def _counted(task: Task, nights: list[script.Night], found: list[np.ndarray]) -> pd.DataFrame:
    """By subject."""
    seconds = [len(night.x) / task.rate_hz for night in nights]
    rows = [task.count(night.marks, *rest) for night, *rest in zip(nights, found, seconds, strict=True)]
    table = pd.DataFrame(rows, columns=COUNTS).assign(hours=np.divide(seconds, 3600))
    return table.groupby([night.subject for night in nights]).sum()


def _f1(counts: pd.DataFrame) -> pd.Series:
    return 2 * counts["found"] / counts[COUNTS].sum(axis=1)


def _print(case: str, side: str, counts: pd.DataFrame) -> None:
    total = counts.sum()
    print(
        f"{case:<26}{side:<10} mean F1 {_f1(counts).mean():.3f}, found {total['found']:.0f} of "
        f"{total['marks']:.0f}, {total['false']:.0f} false in {total['hours']:.1f} h",
        flush=True,
    )


def main() -> None:
    """Print each case's figures."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scratch", type=Path)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(CASES)}; all by default")
    parser.add_argument("--subjects", type=int, default=30, help="with planted seizures; the null has half")
    given = parser.parse_args()
    if unknown := set(given.cases) - set(CASES):
        parser.error(f"no case is called {min(unknown)}; choose from {', '.join(CASES)}")
    benchmark = Benchmark(given.scratch.resolve(), given.subjects)
    for case in given.cases or CASES:
        getattr(benchmark, case)()


if __name__ == "__main__":
    main()
