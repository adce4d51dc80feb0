"""Whether data is unlike what a model was trained on, by each recording's amplitude and band shares."""

from collections.abc import Sequence

import numpy as np

from neurofold.errors import Notice
from neurofold.signal.quality import PROFILE

Profiles = Sequence[Sequence[float]]
Measures = dict[str, dict[str, float]]
DRIFT_P = 0.01
FAR = {"amplitude": 3.0, "spectrum": 10.0}
"""How many times beyond the most extreme training recording counts as far outside; the second is in power."""


def outlying(profile: Sequence[float], training: Profiles) -> list[Notice]:
    """Warnings for one recording that lies far outside the training data."""
    if not len(training) or not len(profile):
        return []
    values, low, high = np.array(profile), np.min(training, axis=0), np.max(training, axis=0)
    factors = 10 ** np.maximum(values - high, low - values)
    notices = []
    if factors[0] > FAR["amplitude"]:
        side = "above" if values[0] > high[0] else "below"
        message = (
            f"Its amplitude is {factors[0]:.3g} times {side} that of any training recording. Check its unit."
        )
        notices.append(Notice("unusual-amplitude", message))
    if factors[1:].max() > FAR["spectrum"]:
        message = "Its spectrum is unlike that of any training recording. Check the device, filters and rate."
        notices.append(Notice("unusual-spectrum", message))
    return notices


def drift(new: Profiles, training: Profiles) -> Measures:
    """For each measure: the ratio of the medians, and a Kolmogorov-Smirnov p, Bonferroni-corrected."""
    from scipy.stats import ks_2samp

    return {
        name: {
            "ratio": float(10 ** (np.median(now) - np.median(then))),
            "p": float(min(ks_2samp(now, then).pvalue * len(PROFILE), 1)),
        }
        for name, now, then in zip(PROFILE, np.transpose(new), np.transpose(training), strict=True)
    }


def drift_notices(measures: Measures, sentence: str) -> list[Notice]:
    """A warning that opens with the sentence, if any measure has moved."""
    moved = [f"{name} x{found['ratio']:.2f}" for name, found in measures.items() if found["p"] < DRIFT_P]
    return [Notice("drift", f"{sentence}: {', '.join(moved)}.")] if moved else []
