"""EDF files to shards, with the filters and the outlier repair of the `epileptogenesis` preset."""

import itertools
from pathlib import Path

import mne
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal as dsp
from scipy.interpolate import PchipInterpolator

from benchmarks.cohorts import rodents
from benchmarks.measure import Bench, Result, agree
from neurofold.data.preprocessing.shards import EXAMPLES, ensure_shard
from neurofold.steps.validate import validate
from neurofold.storage.workspace import Workspace

WINDOW, SEGMENT, CHUNK = 50, 2560, 1 << 14


def _median(windows: np.ndarray) -> np.ndarray:
    """The values of `np.median`, several times as fast on short rows."""
    ordered = np.sort(windows, axis=1)
    return (ordered[:, WINDOW // 2 - 1] + ordered[:, WINDOW // 2]) / 2


def by_hand(path: Path, out: Path) -> np.ndarray:
    """MNE, a sliding median and MAD in NumPy, and SciPy's PCHIP."""
    raw = mne.io.read_raw_edf(path, preload=True, verbose="error")
    x, rate = raw.get_data(units="uV")[0], raw.info["sfreq"]
    lost = np.diff(x[: len(x) // SEGMENT * SEGMENT].reshape(-1, SEGMENT)) == 0
    band, notch = dsp.butter(4, [0.5, 160], "bandpass", fs=rate, output="sos"), dsp.iirnotch(50, 30, fs=rate)
    for sections in band, dsp.tf2sos(*notch):
        x = dsp.sosfiltfilt(sections, x, padtype="even", padlen=3 * SEGMENT)
    x = x.astype(np.float32)
    windows = sliding_window_view(np.pad(x, (WINDOW // 2, WINDOW // 2 - 1), "reflect"), WINDOW)
    outlying = np.empty(len(x), bool)
    for start in range(0, len(x), CHUNK):  # In pieces that stay in the cache, which is the faster way.
        part = slice(start, start + CHUNK)
        median = _median(windows[part])
        mad = _median(np.abs(windows[part] - median[:, None]))
        outlying[part] = np.abs(x[part] - median) > 3 * 1.4826 * mad
    good = np.flatnonzero(~outlying)
    x[outlying] = PchipInterpolator(good, x[good])(np.flatnonzero(outlying))
    segments = x[: len(x) // SEGMENT * SEGMENT].reshape(-1, 1, SEGMENT)[lost.mean(axis=1) <= 0.2]
    segments = (segments - segments.mean(axis=2, keepdims=True)) / segments.std(axis=2, keepdims=True)
    np.save(out, segments)
    return segments


def preprocess(bench: Bench) -> Result:
    """The product's side includes writing and checksumming each shard."""
    minutes = bench.size(60, 2)
    cohort = validate(rodents(bench.scratch / "data", minutes), Workspace(bench.scratch / "checked"))
    members, fresh = cohort.members[: bench.size(2, 1)], itertools.count()

    def ours() -> list[Path]:
        workspace = Workspace(bench.scratch / f"workspace-{next(fresh)}")
        return [ensure_shard(workspace, cohort.study, member).folder for member in members]

    def baseline() -> list[np.ndarray]:
        return [by_hand(Path(member.entry.location), bench.scratch / "by-hand.npy") for member in members]

    # A sample within rounding of the threshold can fall on either side of it, and moves by several MADs.
    error = agree("segments", np.vstack([np.load(f / EXAMPLES) for f in ours()]), np.vstack(baseline()), 0.01)
    return Result.of(
        f"{len(members) * minutes / 60:g} hours", *bench.race(ours, baseline, rounds=4), error=error
    )
