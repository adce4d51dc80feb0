"""The alarms of one version: too many mistakes, and too many recordings unlike the training data.

Tables have a row for each case, in the order of `time`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel

from neurofold.evaluation.audit.drift import Profiles
from neurofold.evaluation.service.detector import ALPHA, Episode, Reference, episodes, weights_of
from neurofold.signal.quality import PROFILE

Kind = Literal["accuracy", "drift"]
TAIL = 0.05
"""The share of the training recordings that lies beyond each end of a measure's usual range."""
CASE_MIX = 2
"""How many times fuller a tail may be without any drift: a clinic may see only one of two classes."""
MARGIN = 0.01
"""In log10. A measure that hardly varies must not leave its range by rounding."""


class Alarm(BaseModel, frozen=True):
    """Its times are those of answers: where the change most likely began, was found, and was over."""

    kind: Kind
    version: int
    began: datetime
    raised: datetime
    ended: datetime | None = None
    measures: tuple[str, ...] = ()
    """What has drifted."""
    message: str


@dataclass(frozen=True)
class Watched:
    """An event, by case, and its rate in testing."""

    name: str
    events: np.ndarray
    reference: Reference


@dataclass(frozen=True)
class UsualInputs:
    """What a version knows of its training recordings, which are of so many independent `subjects`."""

    profiles: Profiles
    subjects: float
    heeds_gain: bool
    unfamiliar_rate: float
    bands: dict[str, str] = field(default_factory=dict)
    """Each band's key in hertz or ppm."""

    def in_words(self, watched: str) -> str:
        """The name of something `watched`, as a person is told it."""
        key, _, side = watched.rpartition(" ")
        return f"{side} power at {self.bands[key]}" if key in self.bands else watched

    @property
    def measures(self) -> tuple[str, ...]:
        """Those that the model does not ignore."""
        return tuple(
            name for name in PROFILE if len(self.profiles) and (self.heeds_gain or name != "amplitude")
        )

    def ratios(self, cases: pd.DataFrame) -> dict[str, float]:
        """By measure, the median of these cases over that of the training recordings."""
        usual = pd.DataFrame(self.profiles, columns=PROFILE).median()
        return {name: float(10 ** (cases[name].median() - usual[name])) for name in self.measures}

    def watched(self, cases: pd.DataFrame) -> list[Watched]:
        """Being unfamiliar, and lying beyond either end of each measure's usual range."""
        found = [Watched("unfamiliar", cases["unfamiliar"].to_numpy(bool), self._tail(self.unfamiliar_rate))]
        for name in self.measures:
            ranked, values = np.sort(np.array(self.profiles)[:, PROFILE.index(name)]), cases[name].to_numpy()
            rank = max(int(TAIL * (len(ranked) + 1)), 1)
            low, high = ranked[rank - 1] - MARGIN, ranked[-rank] + MARGIN
            found += [
                Watched(f"{name} low", values < low, self._tail(TAIL)),
                Watched(f"{name} high", values > high, self._tail(TAIL)),
            ]
        return found

    def _tail(self, share: float) -> Reference:
        """What lies beyond the k-th of n values has the distribution Beta(k, n + 1 - k), whatever theirs."""
        total = self.subjects + 1
        events = min(CASE_MIX * max(share * total, 1), total / 2)
        return Reference(events, total - events)


def accuracy_alarms(
    version: int, cases: pd.DataFrame, tested: float, subjects: float, wording: str
) -> list[Alarm]:
    """Of each case's `mistake`, against their share among so many tested subjects."""
    mistakes, found = cases["mistake"].to_numpy(bool), []
    for one in episodes(mistakes, weights_of(cases["time"]), Reference.observed(tested, subjects)):
        since = mistakes[one.began : one.ended]
        message = f"{since.sum()} of {len(since)} labelled cases {wording}, against {tested:.0%} in testing."
        found.append(_alarm("accuracy", version, cases["time"], one, message))
    return found


def drift_alarms(version: int, cases: pd.DataFrame, usual: UsualInputs) -> list[Alarm]:
    """The measures share the error rate, and those that drift at the same time share an alarm."""
    watched, weights = usual.watched(cases), weights_of(cases["time"])
    found = [
        (one, each.name)
        for each in watched
        for one in episodes(each.events, weights, each.reference, ALPHA / len(watched))
    ]
    alarms = []
    for whole, names in _overlapping(found):
        message = f"recordings are unlike the training data: {', '.join(map(usual.in_words, names))}."
        alarms.append(_alarm("drift", version, cases["time"], whole, message, names))
    return alarms


def _overlapping(found: list[tuple[Episode, str]]) -> list[tuple[Episode, list[str]]]:
    joined: list[tuple[Episode, list[str]]] = []
    for one, name in sorted(found, key=lambda item: item[0].raised):
        if not joined or ((last_end := joined[-1][0].ended) is not None and last_end < one.raised):
            joined.append((one, [name]))
            continue
        first, names = joined.pop()
        ended = None if first.ended is None or one.ended is None else max(first.ended, one.ended)
        joined.append((Episode(first.began, first.raised, ended), list(dict.fromkeys([*names, name]))))
    return joined


def _alarm(
    kind: Kind, version: int, times: pd.Series, episode: Episode, message: str, measures: Sequence[str] = ()
) -> Alarm:
    began, raised = times.iloc[episode.began], times.iloc[episode.raised]
    return Alarm(
        kind=kind,
        version=version,
        began=began,
        raised=raised,
        ended=None if episode.ended is None else times.iloc[episode.ended],
        measures=tuple(measures),
        message=f"From {began:%Y-%m-%d}: {message}",
    )
