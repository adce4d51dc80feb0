"""Whether a model of the 10-20 cap answers the same when some or all of its electrodes are estimated."""

import argparse
import json
import sys
from collections.abc import Iterator
from tempfile import TemporaryDirectory
from typing import Any

import mne
import pandas as pd
from sklearn.model_selection import StratifiedGroupKFold

import neurofold
from benchmarks.measure import public_data
from neurofold.electrodes.interpolation import MONTAGE
from neurofold.electrodes.names import canonical, exists
from neurofold.electrodes.positions import CAP_10_20

SIXTEEN = {
    "without Fz, Cz, Pz": ("Fz", "Cz", "Pz"),
    "without F7, T4, O1": ("F7", "T4", "O1"),
    "without Fp1, Fp2, C3": ("Fp1", "Fp2", "C3"),
}
COHORTS = {
    "dementia": (2, SIXTEEN),
    "alcoholism": (4, SIXTEEN | {"the other 42": CAP_10_20}),
}
"""For each: the number of folds, and the sets of electrodes that are taken away."""
DURATION_S = 60
STUDY = {
    "preprocessing.channels": list(CAP_10_20),
    "preprocessing.max_duration_s": DURATION_S,
    "folds.k": 3,
    "evaluation.analyses": [],
    "evaluation.resamples": 0,
    "compute.backend": "inline",
}


def _manifest(name: str) -> pd.DataFrame:
    if (folder := public_data(name)) is None:
        sys.exit(f"{name} is not in NEUROFOLD_TEST_DATA")
    table = pd.read_csv(folder / "manifest.csv", dtype=str).query("label != 'ftd'")
    return table.assign(path=[str(folder / path) for path in table["path"]])


def _read(path: str) -> mne.io.BaseRaw:
    raw = mne.io.read_raw_edf(path).rename_channels(canonical)
    raw = raw.pick([name for name in raw.ch_names if exists(name)])
    return raw.crop(tmax=min(DURATION_S, raw.times[-1])).load_data()


def _cap(raw: mne.io.BaseRaw, lost: tuple[str, ...]) -> mne.io.BaseRaw:
    """A dense cap is cut down to the 10-20 one, unless all of that is to be estimated."""
    return raw.copy() if lost == CAP_10_20 else raw.copy().pick(list(CAP_10_20))


def _splined(raw: mne.io.BaseRaw, lost: tuple[str, ...]) -> mne.io.BaseRaw:
    raw = _cap(raw, lost).set_montage(MONTAGE)
    raw.info["bads"] = list(lost)
    return raw.interpolate_bads().pick(list(CAP_10_20))


def _compared(
    model: neurofold.Predictor, raws: list[mne.io.BaseRaw], caps: dict[str, Any]
) -> Iterator[pd.DataFrame]:
    true, column = model.predict(raws), f"p_{model.classes[1]}"
    for name, lost in caps.items():
        given = {
            "neurofold": [_cap(raw, lost).drop_channels(lost) for raw in raws],
            "MNE's spline": [_splined(raw, lost) for raw in raws],
        }
        for method, recordings in given.items():
            found = model.predict(recordings)
            scored = true["error"].isna() & found["error"].isna()
            sure = scored & ~true["uncertain"].astype(bool) & ~found["uncertain"].astype(bool)
            yield pd.DataFrame(
                {
                    "cap": name,
                    "method": method,
                    "same_answer": scored & (found["answer"] == true["answer"]),
                    "same_label": scored & (found["label"] == true["label"]),
                    "reversed": sure & (found["label"] != true["label"]),
                    "refused": found["error"].notna(),
                    "uncertain": found["uncertain"].astype(bool),
                    "uncertain_with_true": true["uncertain"].astype(bool),
                    "moved": (found[column] - true[column]).abs(),
                }
            )[true["error"].isna()]


def agreement(name: str, workspace: str) -> pd.DataFrame:
    """Shares of the recordings, each scored by a model that did not train on its subject."""
    table, (folds, caps) = _manifest(name), COHORTS[name]
    splitter = StratifiedGroupKFold(folds, shuffle=True, random_state=0)
    parts: list[pd.DataFrame] = []
    for train, test in splitter.split(table, table["label"], table["subject"]):
        result = neurofold.run("eeg", table.iloc[train], workspace=workspace, overrides=STUDY, progress=False)
        parts += _compared(result.load(), [_read(path) for path in table["path"].iloc[test]], caps)
    groups = pd.concat(parts).groupby(["cap", "method"], sort=False)
    return groups.mean().round(3).assign(recordings=groups.size()).reset_index()


def main() -> None:
    """Print a JSON line for each cohort, cap and method."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.caps", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="COHORT", help=f"of {', '.join(COHORTS)}; all by default")
    parser.add_argument("--workspace", help="keep the models here")
    given = parser.parse_args()
    with TemporaryDirectory(prefix="neurofold-bench-") as folder, mne.use_log_level("error"):
        for name in given.names or COHORTS:
            for row in agreement(name, given.workspace or folder).to_dict("records"):
                print(json.dumps({"cohort": name, **row}), flush=True)


if __name__ == "__main__":
    main()
