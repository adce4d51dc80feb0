"""The nearest data to each paper's own. Each function gives a path for `--data`, writing it if need be."""

import json
import shutil
from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from benchmarks.measure import public_data
from neurofold.errors import InputError
from neurofold.simulate.cohort import simulate
from neurofold.steps.validate import validate
from neurofold.storage.workspace import Workspace
from neurofold.study.load import load_study


def bonn(scratch: Path) -> Path:
    """All five sets. Bonn names no subjects, so each group of near copies stands for one."""
    return _bonn(scratch, "bonn", "FNOSZ")


def bonn_focus(scratch: Path) -> Path:
    """The sets from inside and outside the focus, grouped likewise."""
    return _bonn(scratch, "bonn-focus", "FN")


def bonn_eyes(scratch: Path) -> Path:
    """Eyes open against closed: as many signals of the same length, on which settings can be tried."""
    return _bonn(scratch, "bonn-eyes", "OZ")


def dementia(scratch: Path) -> Path:
    """Patients with either dementia against controls."""
    table = _manifest("dementia")
    return _written(table.assign(label=np.where(table["label"] == "control", "control", "patient")), scratch)


def frankfurt(scratch: Path) -> Path:
    """The public part of the tumour papers' cohort."""
    return _public("frankfurt-mrs/spectra.csv")


def rats(scratch: Path) -> Path:
    """Four simulated rats, each with two recordings of 20 minutes in either class."""
    settings = {"stimulated": 4, "controls": 0, "minutes": 20, "brief_days": []}
    return _simulated("epileptogenesis", scratch / "rats", settings)


def spikes(scratch: Path) -> Path:
    """Simulated spikes on the first minute of every recording of the dementia cohort."""
    return _spikes(scratch / "spikes")


def longer_spikes(scratch: Path) -> Path:
    """The same on all three minutes, which gives three times as many spikes."""
    return _spikes(scratch / "longer-spikes", duration_s=180)


def frequent_spikes(scratch: Path) -> Path:
    """Near the thesis's own simulation: a spike of ratio 10 in half of the segments, though at any time."""
    return _spikes(scratch / "frequent-spikes", share=0.5, snr=[10])


def timed_spikes(scratch: Path) -> Path:
    """The same with every spike at one time in its segment, as for the thesis's published figures."""
    return _spikes(scratch / "timed-spikes", share=0.5, snr=[10], peak_s=0.2)


def spectra(scratch: Path, seed: int) -> Path:
    """The cohort of `neurofold demo tumor-distilled --set seed=SEED`."""
    return _simulated("tumor-distilled", scratch / f"spectra-{seed}", {"name": "spectra"}, seed)


def _spikes(folder: Path, **changes: object) -> Path:
    settings = {
        "background": str(_public("dementia")),
        "duration_s": 60,
        "snr": [2, 3, 4, 6, 10],
        "raters": 1,
    }
    return _simulated("spikes", folder, settings | changes)


def _bonn(scratch: Path, name: str, sets: Collection[str]) -> Path:
    table = _manifest("bonn")
    table = table[table["label"].isin(list(sets))].reset_index(drop=True)
    study = load_study("eeg", data=str(_written(table, scratch, f"{name}-by-file")))
    cohort = validate(study, Workspace(scratch / "workspace"))
    place = {member.name: table["path"].tolist().index(member.entry.location) for member in cohort.members}
    alike = np.eye(len(table), dtype=bool)
    for pair in cohort.audit.near_copies:
        alike[place[pair.first], place[pair.second]] = True
    groups = connected_components(alike, directed=False)[1]
    return _written(table.assign(subject=[f"group-{group:03}" for group in groups]), scratch, name)


def _public(name: str) -> Path:
    path = public_data(name)
    if path is None:
        raise InputError(name, "is not among the public data", "Point NEUROFOLD_TEST_DATA at its folder.")
    return path.resolve()


def _manifest(name: str) -> pd.DataFrame:
    folder = _public(name)
    table = pd.read_csv(folder / "manifest.csv", dtype=str)
    return table.assign(path=[str(folder / path) for path in table["path"]])


def _written(table: pd.DataFrame, scratch: Path, name: str = "dementia") -> Path:
    path = scratch / f"{name}.csv"
    table.to_csv(path, index=False)
    return path


def _simulated(preset: str, folder: Path, settings: dict[str, object], seed: int = 0) -> Path:
    if not (folder / "study.yaml").exists():  # Written last, so a folder without it was cut short.
        shutil.rmtree(folder, ignore_errors=True)
        simulate(preset, folder, [f"simulation={json.dumps(settings)}", f"seed={seed}"])
    return folder
