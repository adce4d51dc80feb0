"""The answer for a whole recording from a detector's scores: are there more events than it would imagine?

Any detector fires now and then, so a recording's highest score rises with its length, events or not.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy
from pydantic import BaseModel

from neurofold.evaluation.pooling import probabilities_in


def slots(predictions: pd.DataFrame) -> pd.DataFrame:
    """The best segment of each stretch of one segment's length, so that no time counts twice.

    It has `slot`, `score` (of the last class) and `hours`; `label` is the highest in the stretch.
    """
    length_s = predictions["stop_s"] - predictions["onset_s"]
    rows = predictions.assign(
        slot=np.floor(predictions["onset_s"] / length_s.median() + 1e-3).astype(int),
        score=probabilities_in(predictions).iloc[:, -1].astype(float),
        hours=length_s / 3600,
    ).reset_index(drop=True)
    groups = rows.groupby(["recording", "slot"], observed=True)
    return rows.assign(label=groups["label"].transform("max")).loc[groups["score"].idxmax()]


def background(table: pd.DataFrame) -> pd.DataFrame:
    """The slots of the first class that touch no event, whose edge could reach into them."""
    marked = table[table["label"] > 0]
    near = pd.concat([marked[["recording"]].assign(slot=marked["slot"] + step) for step in (-1, 1)])
    touching = pd.MultiIndex.from_frame(table[["recording", "slot"]]).isin(pd.MultiIndex.from_frame(near))
    return table[(table["label"] == 0) & ~touching]


@dataclass(frozen=True)
class Events:
    """What a rule found in one recording. `found` has onset, duration and probability."""

    found: pd.DataFrame
    hours: float
    threshold: float
    needed: int
    """The fewest events from which a recording of this length gets their class as its label."""

    def sentence(self) -> str:
        """In plain words."""
        count = len(self.found)
        return (
            f"{count:,} event{'' if count == 1 else 's'} with a score of {self.threshold:g} or more in "
            f"{60 * self.hours:.1f} minutes, or {count / self.hours:.1f} an hour. At this length it takes "
            f"{self.needed:,} to stand out from false detections."
        )

    def to_json(self) -> dict[str, Any]:
        """Its keys in what `predict --json` prints."""
        return {
            "events": self.found.round(4).to_dict("records"),
            "events_per_hour": len(self.found) / self.hours,
            "events_needed": self.needed,
        }


class EventRule(BaseModel, frozen=True):
    """False events come at random, at a rate that differs between subjects: a negative binomial count."""

    threshold: float
    """The lowest score that counts as an event."""
    false_per_hour: float
    dispersion: float
    """The variance of subjects' false rates, over the square of their mean."""
    alpha: float
    """The share of recordings without events that may be said to have some."""

    def chance(self, counts: np.ndarray, hours: np.ndarray | float) -> np.ndarray:
        """That of at least so many false events in so much time."""
        odds = self.false_per_hour * self.dispersion * hours
        return np.where(
            counts, scipy.special.betainc(counts.clip(1), 1 / self.dispersion, odds / (1 + odds)), 1
        )

    def pool(self, table: pd.DataFrame, by: list[str]) -> pd.DataFrame:
        """From `slots`, a row per group with `events`, `hours` and `chance`. At the limit, p1 is 0.5."""
        groups = table.assign(events=table["score"] >= self.threshold, segments=1).groupby(
            list(dict.fromkeys([*by, "subject"])), observed=True
        )
        sums = groups[["segments", "events", "hours"]].sum().reset_index()
        chance = self.chance(sums["events"].to_numpy(), sums["hours"].to_numpy())
        evidence = self.alpha / (self.alpha + chance)
        return sums.assign(label=-1, chance=chance, p0=1 - evidence, p1=evidence)

    def events(self, segments: pd.DataFrame) -> Events:
        """Those of one recording."""
        table = slots(segments)
        hours, rows = float(table["hours"].sum()), table[table["score"] >= self.threshold]
        found = pd.DataFrame(
            {"onset": rows["onset_s"], "duration": 3600 * rows["hours"], "probability": rows["score"]}
        )
        needed = int(np.count_nonzero(self.chance(np.arange(len(table) + 1), hours) > self.alpha))
        return Events(found.astype(float), hours, self.threshold, needed)
