"""The benchmarks' cohorts, made of the public data. Each function gives the path of a manifest."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
from scipy.signal import butter, sosfiltfilt

from benchmarks.measure import public_data
from neurofold.readers import formats
from neurofold.simulate.seizures import SeizuresSimulation, write
from neurofold.simulate.signals import write_edf

BACKGROUNDS = ("dementia", "eegmat", "adhd")
WITHOUT_SEIZURES = (*BACKGROUNDS, "nigeria", "anaesthesia", "spindles")
BONN_HZ, APART_S = 174, 200


def listed(name: str) -> pd.DataFrame:
    """A public cohort's manifest, with whole paths."""
    folder = public_data(name)
    if folder is None:
        raise SystemExit(f"{name} is not in the folder that NEUROFOLD_TEST_DATA names")
    table = pd.read_csv(folder / "manifest.csv", dtype=str)
    return table.assign(path=[folder / path for path in table["path"]])


def backgrounds(subjects: int) -> pd.DataFrame:
    """One recording each of subjects from three cohorts, spread evenly over their classes."""
    tables = [listed(name).drop_duplicates("subject") for name in BACKGROUNDS]
    chosen = [one.iloc[np.linspace(0, len(one) - 1, subjects // len(tables)).astype(int)] for one in tables]
    return pd.concat(chosen)[["path", "subject"]]


def planted(folder: Path, subjects: int, effect: float) -> Path:
    """An hour of each subject's real EEG, with one simulated seizure and about 20 decoys."""
    if not (folder / "manifest.csv").exists():
        folder.mkdir(parents=True, exist_ok=True)
        sources = folder.with_suffix(".csv")
        backgrounds(subjects).to_csv(sources, index=False)
        write(SeizuresSimulation(background=str(sources), effect=effect), folder, seed=0)
    return folder / "manifest.csv"


def spliced(folder: Path, name: str) -> Path:
    """Real clips of seizures, set among the same subject's other clips, which repeat in a random order.

    Every clip fades into the next in the same way, so a join says nothing of a seizure.
    """
    clips, rng, rows = listed(name), np.random.default_rng(0), []
    if name == "bonn":  # It names no subjects. Set F is the focus between seizures.
        clips = clips[clips["label"].isin(["S", "F"])].replace({"label": {"S": "seizure"}})
        clips["subject"] = "part-" + (clips.groupby("label").cumcount() // 10).astype(str)
    for subject, own in clips.groupby("subject"):
        is_seizure = own["label"] == "seizure"
        seizures, others = ([_read(path) for path in own["path"][side]] for side in (is_seizure, ~is_seizure))
        _, names, rate = seizures[0]
        pieces, marks, at_s = [], [], 0.0
        for seizure in [*seizures, None]:
            until_s = at_s + APART_S
            while at_s < until_s:
                pieces.append(others[rng.integers(len(others))][0])
                at_s += pieces[-1].shape[1] / rate - 1
            if seizure:
                pieces.append(seizure[0])
                marks.append((at_s, pieces[-1].shape[1] / rate, "sz"))
                at_s += pieces[-1].shape[1] / rate - 1
        write_edf(folder / f"{subject}.edf", _faded(pieces, rate), names, rate)
        table = pd.DataFrame(marks, columns=["onset", "duration", "eventType"])
        table.to_csv(folder / f"{subject}_events.tsv", sep="\t", index=False)
        rows.append({"path": f"{subject}.edf", "subject": subject, "events": f"{subject}_events.tsv"})
    pd.DataFrame(rows).to_csv(folder / "manifest.csv", index=False)
    return folder / "manifest.csv"


def rats(folder: Path) -> list[Path]:
    """Each transmitter of the telemetry sample as an EDF file, which the script can read too."""
    recording = formats.read(public_data("formats/rigs/ndf") / "M1361626536.ndf")
    for one in recording.channels:
        write_edf(
            folder / f"{one.name}.edf", np.nan_to_num(one.read(0, one.samples))[None], ["EEG1"], one.rate_hz
        )
    return sorted(folder.glob("*.edf"))


def _read(path: Path) -> tuple[np.ndarray, Sequence[str], int]:
    if path.suffix == ".edf":
        file = edfio.read_edf(path)
        values, names = np.array([one.data for one in file.signals]), file.labels
        rate = round(file.signals[0].sampling_frequency)
    else:
        values, names, rate = np.loadtxt(path)[None, : 23 * BONN_HZ], ["EEG1"], BONN_HZ
    return sosfiltfilt(butter(2, 0.5, "high", fs=rate, output="sos"), values), names, rate


def _faded(pieces: list[np.ndarray], rate: int) -> np.ndarray:
    joined, rise = [pieces[0][:, :-rate]], np.linspace(0, 1, rate)
    for last, piece in pairwise(pieces):
        joined += [
            np.sqrt(1 - rise) * last[:, -rate:] + np.sqrt(rise) * piece[:, :rate],
            piece[:, rate:-rate],
        ]
    return np.hstack(joined)
