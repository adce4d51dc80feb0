"""Which markers of several raters are of one event."""

from collections.abc import Iterable, Mapping

import numpy as np

from neurofold.targets.labels import TOLERANCE_S


def agreed(onsets_s: Mapping[str, Iterable[float]], needed: int, tolerance_s: float) -> list[float]:
    """The median onset of each event that at least `needed` raters marked within the tolerance of each other.

    A marker counts towards one event only.
    """
    marks = sorted({(onset_s, rater) for rater, own in onsets_s.items() for onset_s in own})
    events: list[float] = []
    used: set[int] = set()
    for first, (start_s, _) in enumerate(marks):
        if first in used:
            continue
        group: dict[str, int] = {}
        for other in range(first, len(marks)):
            if marks[other][0] > start_s + tolerance_s + TOLERANCE_S:
                break
            if other not in used:
                group.setdefault(marks[other][1], other)
        if len(group) >= needed:
            used.update(group.values())
            events.append(float(np.median([marks[i][0] for i in group.values()])))
    return events
