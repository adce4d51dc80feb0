"""Agreement between raters, which bounds what any detector can be shown to do."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Literal

import numpy as np
import pandas as pd

from neurofold.data.cohort import Member
from neurofold.data.labelling.markers import MarkerLabels
from neurofold.data.labelling.raters import agreed
from neurofold.report.results import Results
from neurofold.report.section import Section, Table
from neurofold.study.kinds import Analysis
from neurofold.study.spec import implements

TITLE = "Agreement between raters"
HEADINGS = ["Rater A", "Rater B", "Markers of A", "Markers of B", "Shared", "Dice", "Kappa by segment"]


class AgreementAnalysis(Analysis):
    """How well the raters of `labels: markers` agree."""

    name: Literal["rater-agreement"] = "rater-agreement"


@implements(AgreementAnalysis)
def section(spec: AgreementAnalysis, results: Results) -> Section:
    """Over the whole cohort, and over all raters, whichever of them the labels use."""
    labels, members = results.study.labels, results.cohort.members
    marks: list[Mapping[str, Sequence[float]]] = [m.labels.notes.get("raters", {}) for m in members]
    raters = sorted({rater for one in marks for rater in one})
    if len(raters) < 2 or not isinstance(labels, MarkerLabels):
        return Section(TITLE, ["The labels come from one rater, so their reliability is unknown."])
    window_s = results.study.preprocessing.window_s
    pairs = pd.DataFrame(
        _pair(members, a, b, labels.tolerance_s, window_s) for a, b in combinations(raters, 2)
    )
    union, intersection = (
        sum(len(agreed(one, needed, labels.tolerance_s)) for one in marks) for needed in (1, len(raters))
    )
    text = (
        f"The {len(raters)} raters marked {union:,} events between them, and all agree on {intersection:,}. "
        f"The labels are the {labels.combine} of {', '.join(labels.use or raters)}."
    )
    caption = (
        f"Markers are shared if they lie within {1000 * labels.tolerance_s:g} ms. Dice is twice the shared "
        "markers over all of both. Cohen's kappa is by whether consecutive segments of "
        f"{window_s:g} s hold one."
    )
    records = pairs.astype(object).where(pairs.notna(), None).to_dict("records")
    values = {"union": union, "intersection": intersection, "pairs": records}
    return Section(TITLE, [text, Table(pairs.set_axis(HEADINGS, axis=1), caption)], values)


def _pair(
    members: Sequence[Member], a: str, b: str, tolerance_s: float, window_s: float
) -> dict[str, object]:
    n: Counter[str] = Counter()
    for member in members:
        own = {rater: member.labels.notes["raters"][rater] for rater in (a, b)}
        n.update(a=len(own[a]), b=len(own[b]), shared=len(agreed(own, 2, tolerance_s)))
        first, second = ({onset_s // window_s for onset_s in own[rater]} for rater in (a, b))
        segments = sum(int(np.ceil(part.duration_s / window_s)) for part in member.facts.stretches)
        n.update(first=len(first), second=len(second), differing=len(first ^ second), segments=segments)
    differing_by_chance = n["first"] + n["second"] - 2 * n["first"] * n["second"] / n["segments"]
    return {
        "rater_a": a,
        "rater_b": b,
        "markers_a": n["a"],
        "markers_b": n["b"],
        "shared": n["shared"],
        "dice": 2 * n["shared"] / (n["a"] + n["b"]) if n["a"] + n["b"] else np.nan,
        "kappa": 1 - n["differing"] / differing_by_chance if differing_by_chance else np.nan,
    }
