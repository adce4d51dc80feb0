"""What a researcher would write in place of neurofold: MNE, band power with context, and boosted trees.

    python -m benchmarks.events.script fit MANIFEST MODEL
    python -m benchmarks.events.script predict MODEL EDF

It imports nothing of neurofold. It reads ten minutes at a time, so that a day fits in memory.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import joblib
import mne
import numpy as np
import pandas as pd
from scipy import fft, ndimage, signal
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.model_selection import GroupKFold
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring

BANDS = [(1, 4), (4, 8), (8, 13), (13, 20), (20, 30), (30, 45)]
SLEEP_BANDS = [(0.5, 4), (4, 8), (8, 11), (11, 16), (16, 24)]
BLOCK_S = 600
Counts = tuple[int, int, int]
"""Marks, those found, and false detections. Marks and detections are (events, 2): starts and stops."""


def band_power(path: Path) -> np.ndarray:
    """(seconds, features): each channel's bands and line length over their medians, pooled, with context."""
    raw = mne.io.read_raw_edf(path, infer_types=True, verbose="error").pick("eeg")
    rate, blocks = round(raw.info["sfreq"]), []
    hz, taper = fft.rfftfreq(rate, 1 / rate), signal.get_window("hann", rate).astype(np.float32)
    bands = np.array([(hz >= low) & (hz < high) for low, high in BANDS], np.float32).T
    whole = raw.n_times // rate * rate
    for first in range(0, whole, BLOCK_S * rate):
        x = raw.get_data(start=first, stop=min(first + BLOCK_S * rate, whole)).astype(np.float32) * 1e6
        x = x.reshape(len(x), -1, rate)
        power = np.abs(fft.rfft((x - x.mean(axis=2, keepdims=True)) * taper)) ** 2 @ bands
        blocks.append(np.log(np.dstack([power, np.abs(np.diff(x)).mean(axis=2) ** 2]) + 1e-3))
    own = np.concatenate(blocks, axis=1)
    own -= np.median(own, axis=1, keepdims=True)
    pooled = []
    for width in 3, 11:
        smooth = ndimage.uniform_filter1d(own, width, axis=1)
        pooled += [smooth.max(axis=0), smooth.mean(axis=0), smooth.std(axis=0)]
    context = [ndimage.shift(np.hstack(pooled[3:5]), (by, 0), order=0, mode="nearest") for by in (-10, 10)]
    return np.hstack(pooled + context)


def envelopes(path: Path) -> np.ndarray:
    """(tenths of seconds, features): five bands' envelopes over their medians, at three widths."""
    raw = mne.io.read_raw_edf(path, verbose="error")
    x, rate = raw.get_data(units="uV")[0], round(raw.info["sfreq"])
    filtered = [
        signal.sosfiltfilt(signal.butter(4, band, "band", fs=rate, output="sos"), x) for band in SLEEP_BANDS
    ]
    tenths = (
        np.abs(signal.hilbert(filtered))[:, : len(x) // rate * rate].reshape(5, -1, rate // 10).mean(axis=2)
    )
    own = np.log(tenths / np.median(tenths, axis=1, keepdims=True) + 1e-3).T
    return np.hstack([ndimage.uniform_filter1d(own, width, axis=0) for width in (1, 5, 15)])


def szcore(marks: np.ndarray, detections: np.ndarray, duration_s: float) -> Counts:
    """By `timescoring`, with its defaults."""
    sides = [Annotation([*map(tuple, side)], 10, round(10 * duration_s)) for side in (marks, detections)]
    scored = EventScoring(*sides)
    return scored.refTrue, scored.tp, scored.fp


def overlap_over_union(marks: np.ndarray, detections: np.ndarray, duration_s: float) -> Counts:
    """A mark and a detection match at 0.2 or more, and each matches once."""
    shared = np.minimum.outer(marks[:, 1], detections[:, 1]) - np.maximum.outer(marks[:, 0], detections[:, 0])
    spanned = np.maximum.outer(marks[:, 1], detections[:, 1]) - np.minimum.outer(
        marks[:, 0], detections[:, 0]
    )
    used: set[int] = set()
    for row in shared / spanned:
        used.update([one for one in np.flatnonzero(row >= 0.2) if one not in used][:1])
    return len(marks), len(used), len(detections) - len(used)


@dataclass(frozen=True)
class Task:
    """Features at `rate_hz`, and how detections are counted. Training keeps one quiet step in `thin`."""

    features: Callable[[Path], np.ndarray]
    rate_hz: int
    count: Callable[[np.ndarray, np.ndarray, float], Counts]
    thin: int


SEIZURES, SPINDLES = Task(band_power, 1, szcore, 3), Task(envelopes, 10, overlap_over_union, 1)


@dataclass(frozen=True)
class Night:
    """One recording's features and marks."""

    subject: str
    x: np.ndarray
    marks: np.ndarray


def nights(task: Task, manifest: Path) -> list[Night]:
    """In the manifest's order."""
    found = []
    for row in pd.read_csv(manifest, dtype=str).itertuples():
        marks = pd.read_csv(manifest.parent / row.events, sep="\t")[["onset", "duration"]].to_numpy(float)
        found.append(Night(row.subject, task.features(manifest.parent / row.path), marks.cumsum(axis=1)))
    return found


def fit(task: Task, cohort: list[Night]) -> tuple:
    """The trees, and the rule with the best F1 on three inner folds of the training subjects."""
    scores = {}
    for train, test in GroupKFold(3).split(cohort, groups=[night.subject for night in cohort]):
        inner = _trees(task, [cohort[i] for i in train])
        scores |= {i: inner.predict_proba(cohort[i].x)[:, 1] for i in test}

    def f1(rule: tuple) -> float:
        counts = [
            task.count(cohort[i].marks, _runs(task, score, *rule), len(score) / task.rate_hz)
            for i, score in scores.items()
        ]
        marks, found, false = np.sum(counts, axis=0)
        return 2 * found / (marks + found + false)

    rules = product((0.95, 0.9, 0.8, 0.65, 0.5, 0.4, 0.3, 0.2, 0.1, 0.05, 0.02), (9, 5, 1), (5, 2))
    return _trees(task, cohort), max(rules, key=f1)


def detect(task: Task, model: tuple, x: np.ndarray) -> np.ndarray:
    """(events, 2) in seconds."""
    trees, rule = model
    return _runs(task, trees.predict_proba(x)[:, 1], *rule)


def _trees(task: Task, cohort: list[Night]) -> HistGradientBoostingClassifier:
    middles = [(np.arange(len(night.x)) + 0.5) / task.rate_hz for night in cohort]
    y = np.concatenate(
        [
            ((night.marks[:, :1] <= at) & (at < night.marks[:, 1:])).any(axis=0)
            for night, at in zip(cohort, middles, strict=True)
        ]
    )
    kept = y | (np.arange(len(y)) % task.thin == 0)
    trees = HistGradientBoostingClassifier(
        max_leaf_nodes=15, l2_regularization=1, early_stopping=False, random_state=0
    )
    return trees.fit(np.vstack([night.x for night in cohort])[kept], y[kept])


def _runs(task: Task, score: np.ndarray, threshold: float, smoothing: int, shortest: int) -> np.ndarray:
    above = ndimage.uniform_filter1d(score, smoothing) > threshold
    runs = np.flatnonzero(np.diff(above, prepend=False, append=False)).reshape(-1, 2)
    return runs[np.diff(runs).ravel() >= shortest] / task.rate_hz


def main(command: str, source: str, target: str) -> None:
    """Fit a detector of seizures, or print a recording's."""
    if command == "fit":
        joblib.dump(fit(SEIZURES, nights(SEIZURES, Path(source))), target)
    else:
        print(detect(SEIZURES, joblib.load(source), band_power(Path(target))))


if __name__ == "__main__":
    main(*sys.argv[1:])
