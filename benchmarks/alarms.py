"""False alarms and delays of `monitor`, in simulated clinics: `python -m benchmarks.alarms`.

A clinic has 20 cases a week, and its own card and training data, drawn like its cases.
"""

import argparse
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
from scipy.signal import butter, sosfiltfilt

from neurofold.evaluation.audit.drift import ProfileSummary
from neurofold.evaluation.service.alarms import UsualInputs
from neurofold.evaluation.service.detector import ALPHA, Reference, is_raised, weights_of
from neurofold.signal.quality import PROFILE, profile

WEEKLY, YEAR = 20, 52
EXACT = 10**6
"""So many subjects that the card's figure is the truth."""


def weights(cases: np.ndarray) -> np.ndarray:
    """Of the cases with these numbers."""
    return weights_of(pd.Series(pd.Timestamp("2024-01-01", tz="UTC") + pd.to_timedelta(cases // WEEKLY, "W")))


def first_week(raised: np.ndarray) -> np.ndarray:
    """The weekly look, from 1, that first shows an alarm."""
    return np.where(raised.any(axis=-1), raised.argmax(axis=-1) // WEEKLY + 1, np.inf)


def cards(rng: np.random.Generator, clinics: int, subjects: int, accuracy: float) -> dict[Reference, int]:
    """What testing shows, and in how many of the clinics."""
    wrong = (
        rng.binomial(subjects, 1 - accuracy, clinics)
        if subjects < EXACT
        else [(1 - accuracy) * EXACT] * clinics
    )
    return {
        Reference.observed(k / subjects, subjects): n
        for k, n in zip(*np.unique(wrong, return_counts=True), strict=True)
    }


def accuracy_weeks(
    clinics: int, subjects: int, before: float = 0.85, after: float = 0.85, steady: int = 0, seed: int = 0
) -> np.ndarray:
    """Each clinic's weeks from the change to its alarm. Those that had one before are left out."""
    rng, cases = np.random.default_rng(seed), np.arange((steady + YEAR) * WEEKLY)
    accuracy, weight = np.where(cases < steady * WEEKLY, before, after), weights(cases)
    weeks = np.concatenate(
        [
            first_week(is_raised(rng.random((count, len(cases))) > accuracy, weight, card))
            for card, count in cards(rng, clinics, subjects, before).items()
        ]
    )
    return weeks[weeks > steady] - steady


def late_false_alarms(
    clinics: int, subjects: int, wrong_weeks: float = 4, wait_weeks: int = 0, seed: int = 0
) -> float:
    """The share with an alarm at any weekly look, where labels come out of order, after 4 weeks on average.

    Those of wrong answers come after `wrong_weeks`. None takes over 12.
    """
    rng, cases, alarms = np.random.default_rng(seed), np.arange(YEAR * WEEKLY), 0
    for card, count in cards(rng, clinics, subjects, 0.85).items():
        wrong, seen = rng.random((count, len(cases))) > 0.85, np.zeros(count, bool)
        arrives = cases / WEEKLY + rng.exponential(np.where(wrong, wrong_weeks, 4)).clip(max=12)
        for week in range(wait_weeks + 1, YEAR + 1):
            due = slice((week - wait_weeks) * WEEKLY)
            known = arrives[:, due] <= week
            # Known cases move to the front, and take their weights by their place in their week.
            order = np.argsort(~known, axis=1, kind="stable")
            place = (known.reshape(count, -1, WEEKLY).cumsum(axis=2) - 1).reshape(count, -1)
            events, place, known = (np.take_along_axis(x, order, 1) for x in (wrong[:, due], place, known))
            seen |= (is_raised(events, weights(cases[:WEEKLY])[place], card) & known).any(axis=1)
        alarms += seen.sum()
    return alarms / clinics


def drift_week(training: np.ndarray, served: np.ndarray, unfamiliar: np.ndarray) -> float:
    """The first look with an alarm, from profiles (recordings, measures)."""
    summary = ProfileSummary.of(training)
    watched = UsualInputs(summary.sample(), len(training), True, 0.025).watched(
        pd.DataFrame(served, columns=PROFILE).assign(unfamiliar=unfamiliar)
    )
    weight = weights(np.arange(len(served)))
    return min(
        first_week(is_raised(one.events, weight, one.reference, ALPHA / len(watched))) for one in watched
    )


def drift_weeks(
    clinics: int, subjects: int, shift: float = 0, steady: int = 0, one_class: bool = False, seed: int = 0
) -> np.ndarray:
    """The same for a shift of one band, in standard deviations. The classes lie far apart in another band."""
    rng, count, weeks = np.random.default_rng(seed), (steady + YEAR) * WEEKLY, []
    for _ in range(clinics):
        training, served = (0.3 * rng.normal(size=(size, len(PROFILE))) for size in (subjects, count))
        training[:, 1] += np.arange(subjects) % 2
        served[:, 1] += 1 if one_class else rng.integers(2, size=count)
        served[steady * WEEKLY :, 3] += 0.3 * shift
        # A model's own share of unfamiliar recordings is as uncertain as a rank among its subjects.
        rate = rng.beta(0.025 * (subjects + 1), 0.975 * (subjects + 1))
        weeks.append(drift_week(training, served, rng.random(count) < rate))
    return np.array([week - steady for week in weeks if week > steady])


def real_profiles(folder: Path, low_pass_hz: float | None = None) -> np.ndarray:
    """Of the first minute of each EDF file, in windows of two seconds."""
    found = []
    for path in sorted(folder.glob("*.edf")):
        signals = edfio.read_edf(path).signals
        rate_hz = round(signals[0].sampling_frequency)
        x = np.array([one.data[: 60 * rate_hz] for one in signals])
        if low_pass_hz:
            x = sosfiltfilt(butter(2, low_pass_hz, fs=rate_hz, output="sos"), x)
        windows = np.lib.stride_tricks.sliding_window_view(x, 2 * rate_hz, axis=1)[:, :: 2 * rate_hz]
        found.append(np.median(profile(windows.swapaxes(0, 1), rate_hz), axis=0))
    return np.array(found)


def real(folder: Path, splits: int = 100) -> None:
    """Train on some subjects of a cohort with a file for each, and serve the others, also filtered."""
    rng, plain, filtered = np.random.default_rng(0), real_profiles(folder), real_profiles(folder, 30)
    for subjects in (16, 40):
        orders = [np.split(rng.permutation(len(plain)), [subjects]) for _ in range(splits)]
        steady, changed = (
            np.array([drift_week(plain[own], each[rest], np.zeros(len(rest), bool)) for own, rest in orders])
            for each in (plain, filtered)
        )
        print(f"{folder.name}, {subjects} of {len(plain)}: {share(steady)}; filtered: {delay(changed)}")


def share(weeks: np.ndarray) -> str:
    """Of the clinics with an alarm."""
    return f"{np.isfinite(weeks).mean():.1%}"


def delay(weeks: np.ndarray) -> str:
    """The median, and the share that is found within a year."""
    return f"{np.quantile(weeks, 0.5, method='higher'):.0f} weeks ({np.isfinite(weeks).mean():.0%})"


def main() -> None:
    """Print a table for each kind of alarm, by the number of subjects that the model was tested on."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clinics", type=int, default=1000)
    parser.add_argument(
        "--real", type=Path, help="Only check the alarm of drift, on this folder of EDF files."
    )
    options = parser.parse_args()
    if options.real:
        real(options.real)
        return
    clinics = options.clinics
    few, rows = clinics // 10, {}
    for subjects in (EXACT, 200, 100, 40):
        rows[subjects] = {
            "false alarms": share(accuracy_weeks(clinics, subjects)),
            "with late labels": f"{late_false_alarms(clinics // 2, subjects):.1%}",
            "mistakes told in 1 week": f"{late_false_alarms(few, subjects, 1):.1%}",
            "the same, waiting 12": f"{late_false_alarms(few, subjects, 1, 12):.1%}",
            **{
                f"fall after {n} weeks": delay(accuracy_weeks(clinics // 2, subjects, after=0.65, steady=n))
                for n in (26, 8, 0)
            },
        }
    print(pd.DataFrame(rows).to_string(), flush=True)
    rows = {}
    for subjects in (1000, 100, 40, 16):
        rows[subjects] = {
            "false alarms": share(drift_weeks(few, subjects)),
            "with one class only": share(drift_weeks(few, subjects, one_class=True)),
            **{
                f"{size} SD after 8 weeks": delay(drift_weeks(few // 4, subjects, size, 8))
                for size in (1, 2, 4)
            },
        }
    print(pd.DataFrame(rows).to_string())


if __name__ == "__main__":
    main()
