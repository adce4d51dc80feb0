"""What the general presets do with damaged, foreign or confounded recordings, and with sound ones."""

import argparse
import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mne
import numpy as np
import pandas as pd

import neurofold
from benchmarks import damage
from benchmarks.accuracy import SETS
from benchmarks.artefacts import one_class, write_cohort
from benchmarks.measure import public_data, seconds
from neurofold.electrodes.names import canonical
from neurofold.electrodes.positions import CAP_10_20
from neurofold.steps.evaluate import evaluate
from neurofold.steps.preprocess import preprocess
from neurofold.storage.workspace import Workspace
from neurofold.study.load import changed, load_study

TRIES = 20
COHORTS = (*SETS, "alcoholism", "dog-seizures")
QUICK: dict[str, Any] = {"evaluation.analyses": []}
Row = dict[str, Any]


def _data(name: str) -> Path:
    found = public_data(name)
    if found is None:
        sys.exit(f"{name} is not in NEUROFOLD_TEST_DATA")
    return found


def _manifest(name: str) -> pd.DataFrame:
    table = pd.read_csv(_data(name) / "manifest.csv", dtype=str)
    return table.assign(path=[str(_data(name) / path) for path in table["path"]])


def _read(path: str) -> tuple[np.ndarray, float]:
    """The 10-20 electrodes in uV, and their rate."""
    raw = mne.io.read_raw_edf(path, verbose="error")
    rows = {canonical(name): row for row, name in enumerate(raw.ch_names)}
    return raw.get_data([rows[name] for name in CAP_10_20]) * 1e6, raw.info["sfreq"]


def _raw(values: np.ndarray, rate_hz: float) -> mne.io.RawArray:
    return mne.io.RawArray(values * 1e-6, mne.create_info(list(CAP_10_20), rate_hz, "eeg"), verbose="error")


@cache
def _eeg_model(workspace: str) -> tuple[neurofold.Predictor, list[tuple[np.ndarray, float]]]:
    """Controls against Alzheimer, and the recordings of as many of each that it was not trained on."""
    table = _manifest("dementia").query("label != 'ftd'")
    held = table.groupby("label").sample(TRIES // 2, random_state=0)
    result = neurofold.run(
        "eeg", table.drop(held.index), workspace=workspace, overrides=QUICK, progress=False
    )
    return result.load(), [_read(path) for path in held["path"]]


def _answers(model: neurofold.Predictor, recordings: Any) -> pd.DataFrame:
    """With `refused`, `unfamiliar` and `confident`. It is empty where all are refused."""
    try:
        table = model.predict(recordings)
    except neurofold.InputError:
        return pd.DataFrame(columns=["refused", "unfamiliar", "confident", "label"])
    refused = table["error"].notna()
    unfamiliar = [any(one["code"] == "unfamiliar" for one in own) for own in table["warnings"]]
    return table.assign(refused=refused, unfamiliar=unfamiliar, confident=~refused & ~table["uncertain"])


def _counts(name: str, answers: pd.DataFrame, tries: int) -> Row:
    refused = tries - int((~answers["refused"].astype(bool)).sum())
    counts = {key: int(answers[key].sum()) for key in ("unfamiliar", "confident")}
    return {"input": name, "tries": tries, "refused": refused, **counts}


def eeg(workspace: str) -> Iterator[Row]:
    """Held-out recordings, as they are and spoiled."""
    model, held = _eeg_model(workspace)
    rng, as_it_is = np.random.default_rng(0), {"undamaged": lambda values, rate_hz, rng: values}
    for name, spoil in (as_it_is | damage.EEG | damage.LATER_EEG).items():
        raws = [_raw(spoil(values, rate_hz, rng), rate_hz) for values, rate_hz in held]
        yield _counts(name, _answers(model, raws), len(raws))


def foreign(workspace: str) -> Iterator[Row]:
    """Healthy people of other ages on other amplifiers, at the training data's amplitude."""
    model, held = _eeg_model(workspace)
    size = np.median([np.median(values.std(axis=1)) for values, _ in held])
    for name, label in ("adhd", "control"), ("eegmat", "rest"):
        found = map(_read, _manifest(name).query("label == @label", local_dict={"label": label})["path"])
        raws = [_raw(x * size / np.median(x.std(axis=1)), rate_hz) for x, rate_hz in found]
        answers = _answers(model, raws)
        wrong = int((answers["confident"] & (answers["label"] != "control")).sum())
        yield _counts(f"{name}: {label}", answers, len(raws)) | {"confident_disease": wrong}


def repair(workspace: str) -> Iterator[Row]:
    """How far one bad electrode moves the probability of the disease."""
    model, held = _eeg_model(workspace)
    column, rng = f"p_{model.classes[1]}", np.random.default_rng(0)
    before = _answers(model, [_raw(*one) for one in held])
    for name, spoil in damage.REPAIRABLE.items():
        after = _answers(model, [_raw(spoil(values, rate_hz, rng), rate_hz) for values, rate_hz in held])
        moved = (after[column] - before[column]).abs()
        same = int((after["label"] == before["label"]).sum())
        yield _counts(name, after, len(held)) | {"same_label": same, "moved": [moved.mean(), moved.max()]}


def spectra(workspace: str) -> Iterator[Row]:
    """The first spectrum of held-out patients without a tumour, as it is and spoiled."""
    table = pd.read_csv(_data("frankfurt-mrs/spectra.csv"), dtype={"subject": str})
    held = table[table["label"] != "tumor"].drop_duplicates("subject").sample(TRIES, random_state=0)
    rest = table[~table["subject"].isin(held["subject"])]
    model = neurofold.run("mrs", rest, workspace=workspace, overrides=QUICK, progress=False).load()
    points, rng = table.columns.drop(["subject", "label"]), np.random.default_rng(0)
    as_it_is = {"undamaged": lambda values, ppm, rng: values}
    for name, spoil in (as_it_is | damage.SPECTRA | damage.LATER_SPECTRA).items():
        values = [spoil(row, points.to_numpy(float), rng) for row in held[points].to_numpy()]
        spoiled = pd.DataFrame(values, held["subject"], points).reset_index()
        yield _counts(name, _answers(model, spoiled), TRIES)


def clinic(workspace: str) -> Iterator[Row]:
    """What is kept of a clinic's recordings."""
    for clean in "never", "always":
        keys = ["validation.on_failure=exclude", f"preprocessing.clean={clean}", "model.candidates=[tangent]"]
        study = load_study("eeg", data=str(_data("nigeria")), overrides=keys)
        shards = preprocess(study, Workspace(workspace)).summaries.values()
        kept, dropped = sum(one.segments for one in shards), sum(one.dropped for one in shards)
        recordings = sum(one.segments > 0 for one in shards)
        yield {"clean": clean, "recordings": recordings, "segments": kept, "dropped": dropped}


def artefacts(workspace: str) -> Iterator[Row]:
    """Healthy people, of whom half blink and clench more: the patients, or half of each class."""
    for confounded in True, False:
        folder = Path(workspace, f"planted-{confounded}")
        folder.mkdir(parents=True, exist_ok=True)
        write_cohort(folder, one_class(_data("dementia"), "control"), confounded=confounded)
        result = neurofold.run("eeg", folder, workspace=workspace, overrides=QUICK, progress=False)
        traits = result.to_json()["evidence"]["audit"]["traits"]
        yield {
            "confounded": confounded,
            "auc": result.metrics.loc["subject", "auc"],
            "named": [trait["name"] for trait in traits if trait["confound"]],
            "promoted": result.promoted,
        }


def sound(workspace: str) -> Iterator[Row]:
    """Real recordings that are refused, or that their folds' models call unfamiliar."""
    for name in COHORTS:
        preset, place, _ = SETS.get(name, ("eeg", name, ""))
        keys = QUICK | {"validation.on_failure": "exclude", "validation.waived_checks": []}
        if name == "dog-seizures":
            keys["folds"] = "time-blocks"  # It has one subject.
        study = changed(load_study(preset, data=str(_data(place))), keys)
        result = evaluate(study, Workspace(workspace))
        cohort = result.training.prepared.cohort
        unfamiliar = result.summary.evidence["unfamiliar"]
        yield {"cohort": name, "kept": len(cohort.members), "refused": cohort.excluded, **unfamiliar}


def times(other: Path, rounds: int) -> Iterator[Row]:
    """Wall seconds of a run and of a prediction, by turns here and with another checkout's source."""
    sources = {"here": Path(__file__).parents[1] / "src", "other": other / "src"}
    manifest = _data("dementia/manifest.csv")
    commands = {
        "run_s": ["run", "eeg", "--data", manifest, "--set=name=timed"],
        "predict_s": ["predict", "timed/1", _manifest("dementia")["path"][0]],
    }
    found = []
    for name, source in list(sources.items()) * rounds:
        with TemporaryDirectory(prefix="neurofold-bench-") as folder:
            took = {key: _timed(command, source, folder) for key, command in commands.items()}
        found.append({"source": name, **took})
    yield from pd.DataFrame(found).groupby("source", as_index=False).median().to_dict("records")


def _timed(arguments: Sequence[object], source: Path, folder: str) -> float:
    call = [sys.executable, "-m", "neurofold", *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(source)}
    return seconds(lambda: subprocess.run(call, check=True, cwd=folder, env=environment, capture_output=True))


PARTS: dict[str, Callable[[str], Iterator[Row]]] = {
    part.__name__: part for part in (eeg, foreign, repair, spectra, clinic, artefacts, sound)
}


def main() -> None:
    """Print a JSON line for each row."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.quality", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; all by default")
    parser.add_argument("--workspace", help="keep the models here")
    parser.add_argument("--beside", type=Path, help="only time this checkout beside that one")
    parser.add_argument("--rounds", type=int, default=3, help="a time is the median of so many")
    given = parser.parse_args()
    with TemporaryDirectory(prefix="neurofold-bench-") as folder:
        parts = {name: PARTS[name](given.workspace or folder) for name in given.names or PARTS}
        for name, rows in ({"times": times(given.beside, given.rounds)} if given.beside else parts).items():
            for row in rows:
                print(json.dumps({"part": name, **row}), flush=True)


if __name__ == "__main__":
    main()
