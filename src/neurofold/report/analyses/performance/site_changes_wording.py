"""The costs of another hospital's changes in words, for the report and the model card."""

from typing import Any

import pandas as pd

from neurofold.report.section import Block, Points, Table
from neurofold.report.wording import METRIC_NAMES, listed, number, several
from neurofold.signal.site_changes import CHANGES

Values = dict[str, Any]
SAME_REFERENCE, PLACED = "the reference of its training data", "electrodes in their standard places"
NEEDS = {
    "length-16": "more than 16 s of EEG",
    "length-8": "more than 8 s of EEG",
    "average-reference": SAME_REFERENCE,
    "cz-reference": SAME_REFERENCE,
    "ears-reference": SAME_REFERENCE,
    "rate-128": "a sampling rate above 128 Hz",
    "high-pass": "a high-pass filter below 1 Hz",
    "low-pass": "a low-pass filter above 30 Hz",
    "tilt": "an amplifier with the frequency response of its training data",
    "gain": "the amplitude scale of its training data",
    "channel-gains": "channels of equal gain",
    "noise": "a noise floor as low as that of its training data",
    "missing-electrode": "all its electrodes",
    "displaced-electrode": PLACED,
    "displaced-cap": PLACED,
    "all": "a test at any site that differs in many ways at once",
}
"""What a model needs if that change harms it."""


def needs(values: Values) -> list[str]:
    """A sentence for each need that was shown, with its evidence, and one on the changes that showed none."""
    evidence: dict[str, list[str]] = {}
    for name, cost in values["changes"].items():
        if cost["harms"]:
            evidence.setdefault(NEEDS[name], []).append(f"{CHANGES[name].title}: {_harm(cost, values)}.")
    sentences = [f"It needs {need}. {' '.join(found)}" for need, found in evidence.items()]
    if others := {name: cost for name, cost in values["changes"].items() if not cost["harms"]}:
        worst = max(others.values(), key=lambda cost: cost["affected_interval"][1])
        sentences.append(
            f"These showed no harm, which does not prove them harmless: {_titles(list(others))}. "
            f"The worst affected {worst['affected']} of {several(worst['excerpts'], 'answer')}, so its true "
            f"share may be as high as {worst['affected_interval'][1]:.0%}."
        )
    if values["skipped"]:
        sentences.append(
            f"Not tried, since they do not apply to these recordings: {_titles(values['skipped'])}."
        )
    return sentences


def method(values: Values) -> str:
    """What the figures rest on."""
    return (
        f"One simulated site's changes were tried on {several(values['excerpts'], 'held-out excerpt')} of up "
        f"to {values['length_s']:g} s, from {several(values['subjects'], 'subject')}. Each was scored by the "
        "fold's model that was not trained on it. An answer is affected if it changed, turned uncertain or "
        "unfamiliar, or was refused. A real site also has other patients, which this cannot show."
    )


def finding(values: Values) -> str:
    """For the top of the report, if any change does harm."""
    harmful = [name for name, cost in values["changes"].items() if cost["harms"]]
    return (
        f"Another hospital's recordings may get other answers. What did harm: {_titles(harmful)}."
        if harmful
        else ""
    )


def blocks(values: Values) -> list[Block]:
    """The report's section."""
    costs, metric = values["changes"], METRIC_NAMES[values["metric"]]
    shifted = sorted({cost["shift_of"] for cost in costs.values()} - {None})
    rows = [
        {
            "Change": CHANGES[name].title,
            f"{metric} before": number(cost["before"]),
            "After": number(cost["after"]),
            "Difference (95% interval)": _difference(cost),
            "Affected": f"{cost['affected']} of {cost['excerpts']}",
            **{effect.title(): cost[effect] for effect in ("changed", "uncertain", "unfamiliar", "refused")},
            "Mean shift": _shift(cost, len(shifted) > 1),
        }
        for name, cost in costs.items()
    ]
    score = f"the score for '{shifted[0]}'" if len(shifted) == 1 else "the prediction"
    caption = (
        f"Each change against the same excerpts unchanged, by {values['level']}. Uncertain and unfamiliar "
        f"count only those that were not so before. The shift is that of {score}, before calibration."
    )
    return [method(values), Points(values["needs"]), Table(pd.DataFrame(rows), caption)]


def _harm(cost: Values, values: Values) -> str:
    parts = [f"{cost['affected']} of {several(cost['excerpts'], 'answer')} affected"]
    if cost["refused"]:
        parts[0] += f" ({cost['refused']} refused, as in: it {cost['refusal']})"
    if cost["difference_interval"] and cost["difference_interval"][1] < 0:
        parts.append(
            f"{METRIC_NAMES[values['metric']]} down from {cost['before']:.2f} to {cost['after']:.2f}"
        )
    return listed(parts)


def _difference(cost: Values) -> str:
    if cost["before"] is None or cost["after"] is None:
        return number(None)
    bounds = cost["difference_interval"]
    return f"{cost['after'] - cost['before']:+z.2f}" + (
        f" ({bounds[0]:+z.2f} to {bounds[1]:+z.2f})" if bounds else ""
    )


def _shift(cost: Values, with_class: bool) -> str:
    if cost["shift"] is None:
        return number(None)
    return f"{cost['shift']:+z.2f}" + (f" ({cost['shift_of']})" if with_class else "")


def _titles(names: list[str]) -> str:
    titles = [CHANGES[name].title for name in names]
    return "; ".join(title[0].lower() + title[1:] for title in titles)
