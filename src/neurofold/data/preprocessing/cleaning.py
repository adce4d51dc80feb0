"""Whether a study cleans a recording, and what cleaning can do for it."""

from dataclasses import dataclass, field

import numpy as np

from neurofold.data.preprocessing.channels import Selection
from neurofold.quality.eeg.cleaning import cap_rows, is_beyond_repair
from neurofold.quality.record import LOST, REPAIRED, Quality
from neurofold.study.schema import Preprocessing

MOSTLY = 0.5


@dataclass(frozen=True)
class Cleaning:
    """`rows` are the file's channels that are cleaned, and are empty if none is."""

    rows: frozenset[int] = frozenset()
    beyond_repair: float = 0
    """The share of the time in which too many of them are lost."""
    bad: dict[str, float] = field(default_factory=dict)
    """For each channel that the study uses: the share of the time in which it is bad."""


def plan_cleaning(selection: Selection, quality: Quality, spec: Preprocessing) -> Cleaning:
    """From the recording's measured quality."""
    projected = [] if selection.repair.by_spline else selection.repair.sources
    labels = {row: selection.roles[row].label for row in [*selection.rows, *projected] if row is not None}
    letters = {
        row: np.array(list(quality.channels[name]))
        for row, name in labels.items()
        if name in quality.channels
    }
    bad = {labels[row]: float(np.isin(own, list(REPAIRED)).mean()) for row, own in letters.items()}
    cap = [selection.rows[place] for place in cap_rows(selection.montage)]
    # What is estimated from a bad stretch is bad too, and is cleaned in its turn.
    rows = [row for row in letters if row in cap or (cap and row in projected)]
    needed = any(bad[labels[row]] > MOSTLY for row in rows)
    if not rows or spec.causal or not {"always": True, "when-needed": needed, "never": False}[spec.clean]:
        return Cleaning(bad=bad)
    lost = np.isin(np.column_stack([letters[row] for row in rows]), list(LOST))
    return Cleaning(frozenset(rows), float(is_beyond_repair(lost).mean()), bad)
