"""A number over time on `anaesthesia`, beside boosted trees on band power, on the same folds and values.

python -m benchmarks.course SCRATCH [--blend]
"""

import argparse
from itertools import pairwise
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
from scipy.signal import welch
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import Ridge

import neurofold
from benchmarks.measure import public_data

BANDS_HZ = list(pairwise((0.5, 2, 4, 8, 12, 16, 20, 25, 30, 40, 47, 62)))
STEP_S, STEPS = 5, (1, 3, 6)


def band_powers(path: Path, stops_s: pd.Series) -> np.ndarray:
    """(steps, features): the mean logarithms of the powers and their shares in the last 5, 15 and 30 s."""
    (signal,) = edfio.read_edf(path).signals
    values, rate_hz, powers = signal.data, round(signal.sampling_frequency), []
    for stop in (stops_s * rate_hz).round().astype(int):
        hz, density = welch(values[max(stop - STEP_S * rate_hz, 0) : stop], rate_hz, nperseg=2 * rate_hz)
        powers.append([density[(hz >= low) & (hz < high)].sum() + 1e-9 for low, high in BANDS_HZ])
    logs = pd.DataFrame(np.log(np.hstack([powers, powers / np.sum(powers, axis=1, keepdims=True)])))
    return np.hstack([logs.rolling(steps, min_periods=1).mean() for steps in STEPS])


def main() -> None:
    """Print each side's figures."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.course", description=__doc__)
    parser.add_argument("scratch", type=Path)
    parser.add_argument("--blend", action="store_true", help="keep the preset's blend")
    given = parser.parse_args()
    folder = public_data("anaesthesia")
    if folder is None:
        parser.error("NEUROFOLD_TEST_DATA has no folder `anaesthesia`")
    overrides = {"compute.backend": "inline"} | ({"target": "course"} if given.blend else {})
    result = neurofold.run("eeg", folder, workspace=given.scratch, target="value", overrides=overrides)
    steps = pd.read_csv(result.report.with_name("courses.csv")).sort_values("recording", kind="stable")
    x = np.vstack([band_powers(folder / name, own["stop_s"]) for name, own in steps.groupby("recording")])
    true, folds = steps["true_value"].to_numpy(), steps["fold"].to_numpy()
    sides = {"neurofold": steps["predicted_value"].to_numpy()}
    for name, peer in ("boosted trees", HistGradientBoostingRegressor(random_state=0)), ("ridge", Ridge()):
        sides[name] = np.empty(len(true))
        for fold in set(folds):
            sides[name][folds == fold] = peer.fit(x[folds != fold], true[folds != fold]).predict(
                x[folds == fold]
            )
    errors = pd.DataFrame({name: abs(values - true) for name, values in sides.items()})
    by_subject = errors.groupby(steps["subject"].to_numpy()).mean()
    held = steps["true_value"].between(steps["low"], steps["high"]).mean()
    print(f"{len(true):,} values, of which {held:.1%} lie in their interval")
    for name, values in sides.items():
        r, behind = np.corrcoef(values, true)[0, 1], (by_subject[name] > by_subject["neurofold"]).sum()
        print(f"{name:<14} MAE {errors[name].mean():.2f}  r {r:.2f}  behind in {behind} subjects")


if __name__ == "__main__":
    main()
