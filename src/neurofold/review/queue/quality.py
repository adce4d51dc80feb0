"""Recordings that passed validation, and whose quality is still in doubt."""

import pandas as pd

from neurofold.data.cohort import Cohort, Member
from neurofold.data.validation.rules import broken
from neurofold.quality.record import MEASURES
from neurofold.review.items import Item

WARNINGS = {"quality", "broad-lines", "unusable-spectra", "repaired", "bad-channels"}
"""The codes of `predict`'s warnings that are about the signal, and not about the equipment."""
SHARES, LEAST_SHARE, FAR_OUT = ["bad_share", "muscle_share", "movement_share"], 0.1, 3
"""A share of the time is a doubt if it is this large, and beyond Tukey's outer fence in the cohort."""


def of_quality(cohort: Cohort) -> list[Item]:
    """An item for each. Its score counts a failed check for more than any measure."""
    shares = pd.DataFrame([m.facts.quality.measures for m in cohort.members]).reindex(columns=SHARES)
    low, high = shares.quantile(0.25), shares.quantile(0.75)
    fences = (high + FAR_OUT * (high - low)).clip(lower=LEAST_SHARE).to_dict()
    items = []
    for member in cohort.members:
        if doubts := _doubts(member, cohort, fences):
            why, score = f"It {'; it '.join(doubts)}.", sum(doubts.values())
            items.append(Item("quality", member.name, member.subject, reason="quality", why=why, score=score))
    return items


def _doubts(member: Member, cohort: Cohort, fences: dict) -> dict[str, float]:
    quality = member.facts.quality
    doubts = dict.fromkeys(quality.unusable.values(), 4.0)
    doubts |= {message: 2 for rule, message in broken(member.facts, cohort.study) if rule.code in WARNINGS}
    for key, value in quality.measures.items():
        if key in fences and value > fences[key]:
            name = MEASURES[key].name.removeprefix("share of ")
            doubts[f"has {name} for {value:.0%} of the time, far more than the cohort"] = 1 + value
        elif (measure := MEASURES.get(key)) and measure.is_missed_by(value):
            missed = abs(value / (measure.low or measure.high or 1) - 1)
            said = f"{value:.2g} {measure.unit}".strip()
            doubts[f"has a {measure.name} of {said}, which should be {measure.limit}"] = min(missed, 1)
    return doubts
