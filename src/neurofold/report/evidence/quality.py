"""The quality of the cohort's recordings by class, and whether the model leans on their artefacts."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from neurofold.data.validation.traits import burden_of, measures_of
from neurofold.errors import Notice
from neurofold.evaluation.audit.leaning import leanings
from neurofold.quality.record import MEASURES
from neurofold.report.charts.plots import CHANCE, INK, colour
from neurofold.report.charts.sheet import WIDTH, panel, sheet
from neurofold.report.numbering import with_true_class
from neurofold.report.presentation import presentation_of
from neurofold.report.results import Results
from neurofold.report.section import Block, Picture, Section, Table
from neurofold.report.wording import listed

TITLE, FILE = "Quality of the recordings", "quality.csv"
COLUMNS, ROW_HEIGHT = 5, 170


def section(results: Results, strata: Sequence[dict[str, Any]]) -> Section:
    """`strata` are those of the audit's confounds. A recording with several labels counts for each."""
    measures, names = measures_of(results.cohort.members), presentation_of(results).stratum_names()
    if measures.empty:
        return Section(TITLE, [])
    labels = results.cohort.table().query("label >= 0").set_index("recording")["label"]
    groups = {int(label): measures.loc[own.index] for label, own in labels.groupby(labels)}
    by_class = {names[label]: {key: _summary(key, own[key]) for key in own} for label, own in groups.items()}
    followed = leanings(results.predictions, measures[[key for key in measures if MEASURES[key].artefact]])
    leaning = {key: correlation for key, (correlation, counts) in followed.items() if counts}
    notices = [_follows(key, correlation) for key, correlation in leaning.items()]
    uncleared = {key for one in strata if not one["cleared"] for key in one["artefacts"]}
    if uncleared:
        notices.append(_not_cleared(uncleared))
    leant_on = {*leaning, *uncleared}
    caption = "The median of each class, and in brackets its quartiles."
    if followed:
        caption += (
            " The last column is the rank correlation of the model's held-out scores with an artefact, among "
            "recordings with the same label."
        )
    blocks: list[Block] = [
        Picture(_dots(groups, names), f"A dot for each recording, before any cleaning. {FILE} lists them."),
        Table(_table(by_class, followed), caption),
    ]
    values = {
        "by_class": by_class,
        "score_correlations": {key: correlation for key, (correlation, _) in followed.items()},
        "leans_on": [key for key in MEASURES if key in leant_on],
    }
    finding = ""
    if leant_on:
        finding = f"The model may lean on {_named(leant_on)} rather than on the condition: see the warnings."
    listing = _listing(results, measures, labels.map(names.__getitem__))
    return Section(TITLE, blocks, values, {FILE: listing}, tuple(notices), finding=finding)


def _follows(key: str, correlation: float) -> Notice:
    name = MEASURES[key].name
    return Notice(
        "leans-on-artefact",
        f"The model may lean on {name}: among recordings with the same label, its held-out scores follow "
        f"{burden_of(name)}, with a rank correlation of {correlation:+.2f}. Its answers may change with "
        "that alone.",
    )


def _named(keys: set[str]) -> str:
    return listed([measure.name for key, measure in MEASURES.items() if key in keys])


def _not_cleared(keys: set[str]) -> Notice:
    return Notice(
        "leans-on-artefact",
        f"The model may lean on {_named(keys)}: its skill is not shown among recordings that are alike in "
        "that. Add recordings in which artefacts do not go with the label, or remove them from the signal.",
    )


def _summary(key: str, values: pd.Series) -> dict[str, Any]:
    known = values.dropna()
    low, median, high = known.quantile([0.25, 0.5, 0.75]).tolist() if len(known) else [None] * 3
    beyond = sum(map(MEASURES[key].is_missed_by, known))
    return {"recordings": len(known), "median": median, "quartiles": [low, high], "beyond_limit": beyond}


def _table(by_class: dict[str, dict[str, Any]], followed: dict[str, tuple[float, bool]]) -> pd.DataFrame:
    def cell(one: dict[str, Any]) -> str | None:
        if not one["recordings"]:
            return None
        text = "{:.3g} ({:.3g} to {:.3g})".format(one["median"], *one["quartiles"])
        return f"{text}; {one['beyond_limit']:,} beyond the limit" if one["beyond_limit"] else text

    keys = list(next(iter(by_class.values())))
    columns = [pd.Series([MEASURES[key].title for key in keys], name="Measure")]
    if any(limits := [MEASURES[key].limit for key in keys]):
        columns.append(pd.Series(limits, name="Limit"))
    columns += [pd.Series([cell(own[key]) for key in keys], name=name) for name, own in by_class.items()]
    if followed:
        correlations = [followed[key][0] if key in followed else np.nan for key in keys]
        columns.append(pd.Series(correlations, name="Scores follow it"))
    return pd.concat(columns, axis=1)


def _dots(groups: dict[int, pd.DataFrame], names: Sequence[str]) -> Figure:
    keys, rng = list(next(iter(groups.values()))), np.random.default_rng(0)
    legend = [(names[label], colour(label)) for label in groups]
    drawn, width = sheet(ROW_HEIGHT * math.ceil(len(keys) / COLUMNS), legend), WIDTH / COLUMNS
    for number, key in enumerate(keys):
        measure, (row, column) = MEASURES[key], divmod(number, COLUMNS)
        box = column * width + 48, row * ROW_HEIGHT + 40, width - 60, ROW_HEIGHT - 50
        axes = panel(drawn, box, xticks=[], xlim=(-0.6, len(groups) - 0.4))
        axes.set_title(f"{measure.name}\n{measure.unit}", size=9, color=INK, y=1.02)
        axes.locator_params(axis="y", nbins=4)
        for place, (label, own) in enumerate(groups.items()):
            places = place + rng.uniform(-0.3, 0.3, len(own))
            axes.plot(places, own[key], "o", color=colour(label), ms=3, alpha=0.6, mew=0)
        for limit in measure.low, measure.high:
            if limit is not None:
                axes.axhline(limit, **CHANCE)
        if all(not (own[key] < 0).any() for own in groups.values()):
            axes.set_ylim(bottom=-0.04 * axes.get_ylim()[1])
    return drawn


def _listing(results: Results, measures: pd.DataFrame, labels: pd.Series) -> pd.DataFrame:
    """A row for each recording."""
    members = results.cohort.members
    rows = pd.DataFrame({"subject": [member.subject for member in members]}, measures.index)
    rows["label"] = labels.groupby(level=0).agg("; ".join)
    listing = rows.join(measures).reset_index(names="recording")
    return with_true_class(listing) if results.classes else listing
