"""Whether data is unlike what a model was trained on, by each recording's amplitude and band shares."""

from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
import scipy
from pydantic import BaseModel

from neurofold.errors import Notice
from neurofold.signal.quality import PROFILE

Profiles = Sequence[Sequence[float]]
Measures = dict[str, dict[str, float]]
DRIFT_P = 0.01
FAR = {"amplitude": 3.0, "spectrum": 10.0}
"""How many times beyond the most extreme training recording counts as far outside; the second is in power."""
UNIT_FACTOR = 100
"""Units differ by a factor of 1000, so none explains an amplitude that is nearer the usual one than this."""
MIN_GROUP, MAX_GROUPS = 5, 100


class ProfileSummary(BaseModel, frozen=True):
    """The distribution of each measure by itself, without any one recording's value."""

    recordings: int
    quantiles: tuple[tuple[float, ...], ...]
    """For each measure: a lower bound, the means of equal groups of its sorted values, and an upper bound."""

    @classmethod
    def of(cls, profiles: Profiles) -> Self | None:
        """None if there are no profiles."""
        if not len(profiles):
            return None
        ranked = np.sort(profiles, axis=0)
        groups = np.array_split(ranked, np.clip(len(ranked) // MIN_GROUP, 1, MAX_GROUPS))
        low, high = np.floor(10 * ranked[0]) / 10, np.ceil(10 * ranked[-1]) / 10
        quantiles = np.column_stack([low, *(group.mean(axis=0) for group in groups), high])
        return cls(recordings=len(ranked), quantiles=quantiles.tolist())

    def sample(self) -> Profiles:
        """Made-up profiles, as many as there were, with the same bounds and about the same distributions."""
        groups = np.array_split(np.linspace(0, 1, max(self.recordings, 3)), len(self.quantiles[0]) - 2)
        levels = [0, *(group.mean() for group in groups), 1]
        columns = [np.interp(np.concatenate(groups), levels, values) for values in self.quantiles]
        return np.transpose(columns).tolist()


def outlying(profile: Sequence[float], training: Profiles) -> list[Notice]:
    """Warnings for one recording that lies far outside the training data."""
    if not len(training) or not len(profile):
        return []
    values, low, high = np.array(profile), np.min(training, axis=0), np.max(training, axis=0)
    factors = 10 ** np.maximum(values - high, low - values)
    notices = []
    if factors[0] > FAR["amplitude"]:
        side = "above" if values[0] > high[0] else "below"
        is_unit = 10 ** abs(values[0] - np.median(training, axis=0)[0]) > UNIT_FACTOR
        cause = "its unit" if is_unit else "the gain and the reference"
        message = (
            f"Its amplitude is {factors[0]:.3g} times {side} that of any training recording. Check {cause}."
        )
        notices.append(Notice("unusual-amplitude", message))
    if factors[1:].max() > FAR["spectrum"]:
        message = "Its spectrum is unlike that of any training recording. Check the device, filters and rate."
        notices.append(Notice("unusual-spectrum", message))
    return notices


def drift(new: Profiles, training: Profiles) -> Measures:
    """For each measure: the ratio of the medians, and a Kolmogorov-Smirnov p, Bonferroni-corrected."""
    # A measure that is the same for all recordings must not seem to move by the rounding in a mean.
    columns = (np.round(profiles, 9).T for profiles in (new, training))
    return {
        name: {
            "ratio": float(10 ** (np.median(now) - np.median(then))),
            "p": float(min(scipy.stats.ks_2samp(now, then).pvalue * len(PROFILE), 1)),
        }
        for name, now, then in zip(PROFILE, *columns, strict=True)
    }


def drift_notices(
    measures: Measures, sentence: str, heeds_gain: bool = True, bands: Mapping[str, str] | None = None
) -> list[Notice]:
    """A warning that opens with the sentence, if any measure has moved that the model does not ignore."""
    measures = {name: found for name, found in measures.items() if heeds_gain or name != "amplitude"}
    moved = [
        f"{(bands or {}).get(name, name)} x{found['ratio']:.2f}"
        for name, found in measures.items()
        if found["p"] < DRIFT_P
    ]
    return [Notice("drift", f"{sentence}: {', '.join(moved)}.")] if moved else []
