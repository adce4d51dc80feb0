"""The model's skill among recordings that are alike in a confound, where that can help it little."""

from typing import Any

import numpy as np
import pandas as pd

from neurofold.data.cohort import Trait
from neurofold.data.validation.traits import ARTEFACTS, burden_of, measures_of, traits
from neurofold.errors import Notice
from neurofold.evaluation.pooling import MIX, at_level, to_pool, truth_columns
from neurofold.quality.record import MEASURES
from neurofold.report.results import Results
from neurofold.report.section import Block, Section, Table
from neurofold.report.wording import METRIC_NAMES, listed, number, span

MAX_STRATA, STRATUM_SIZE = 5, 10
MIN_SUBJECTS = 3
"""A smaller stratum is not listed: its value could be somebody's name."""
DECISIVE = 0.7
"""No strata clear an artefact that closes this share of the gap between chance and a perfect score.

A model can see an artefact better than it is measured, and so tell apart the few that were measured wrongly.
"""


def section(results: Results) -> Section:
    """Its `values` hold `strata`, an item for each confound. It is empty without one."""
    named = [trait for trait in results.cohort.audit.traits if trait.confound]
    facts = traits(results.cohort.members) if named else pd.DataFrame()
    found = [_of_trait(results, trait, facts[trait.name]) for trait in named if trait.name in facts]
    if len(keys := [key for one in found for key in one["artefacts"]]) > 1:
        # Among recordings that are alike in one artefact, a model could still go by another.
        name = burden_of(f"{listed([MEASURES[key].name for key in keys])} together")
        together = _together(measures_of(results.cohort.members)[keys])
        found.append(_within(results, name, together) | {"artefacts": keys})
    metric = results.scoring.within_strata[0]
    overall, heading = results.levels[results.level].metrics[metric], METRIC_NAMES[metric]
    blocks: list[Block] = []
    for one in found:
        blocks.append(_sentence(one, overall))
        rows = [
            (s["stratum"], s["subjects"], s[metric], span(s[f"{metric}_interval"])) for s in one["strata"]
        ]
        if rows and one[metric] is not None:
            table = pd.DataFrame(rows, columns=["Stratum", "Subjects", heading, "95% interval"])
            blocks.append(Table(table.astype({heading: float}), f"By {one['confound']}."))
    notices = tuple(Notice("within-strata", _sentence(one, overall)) for one in found)
    return Section("Within the strata of each confound", blocks, {"strata": found}, notices=notices)


def _of_trait(results: Results, trait: Trait, values: pd.Series) -> dict[str, Any]:
    found = _within(results, trait.name, values)
    if trait.name not in ARTEFACTS:
        return found | {"artefacts": []}
    is_decisive = trait.balanced_accuracy - trait.chance >= DECISIVE * (1 - trait.chance)
    cleared = found["cleared"] and not is_decisive
    return found | {"artefacts": [ARTEFACTS[trait.name]], "decisive": is_decisive, "cleared": cleared}


def _together(burdens: pd.DataFrame) -> pd.Series:
    """The sum of their ranks, each turned so that it rises with the first."""
    ranks = burdens.rank(pct=True) - 0.5
    return (ranks * np.where(ranks.corr().iloc[0] < 0, -1, 1)).sum(axis=1)


def _within(results: Results, name: str, values: pd.Series) -> dict[str, Any]:
    study, scoring, level = results.study, results.scoring, results.level
    rows, (metric, chance) = to_pool(results.predictions, level), scoring.within_strata
    strata = _strata(values, rows["subject" if level == "subject" else "recording"].nunique())
    own = _by_row(strata.astype("category"), rows)
    # Scores are compared only with others of the same mix, which is just what a stratum needs.
    rows = rows.assign(
        **{MIX: rows.groupby([own, MIX] if MIX in rows else own, observed=True).ngroup().astype(np.int32)}
    )

    def skill(some: pd.DataFrame) -> tuple[float | None, tuple[float, float] | None]:
        return scoring.skill_within(at_level(study.evaluation.pooling, some, level))

    def shown(value: float | None, bounds: tuple[float, float] | None) -> dict[str, Any]:
        return {
            metric: value,
            f"{metric}_interval": list(bounds) if bounds and study.evaluation.resamples else None,
        }

    parts = [
        {"stratum": str(stratum), "subjects": part["subject"].nunique(), **shown(*skill(part))}
        for stratum, part in rows.groupby(own, observed=True)
        if part["subject"].nunique() >= MIN_SUBJECTS
    ]
    left = None
    if pd.api.types.is_numeric_dtype(values):
        # Strata are coarse, so the fact keeps some power within them. The model must do better than that.
        ranks = _by_row(values.rank(pct=True, na_option="top"), rows)
        bare = rows[["recording", "subject", "channel", "control", MIX, *truth_columns(rows)]]
        left = skill(bare.assign(**scoring.going_by(rows, ranks)))[0]
    value, bounds = skill(rows)
    return {
        "confound": name,
        "level": level,
        "metric": metric,
        **shown(value, bounds),
        f"confound_{metric}": left,
        "cleared": bool(bounds and bounds[0] > max(chance, left or chance)),
        "strata": parts,
    }


def _by_row(values: pd.Series, rows: pd.DataFrame) -> pd.Series:
    """Each row's recording's value, without a name for each row."""
    recordings = rows["recording"].astype("category").cat
    return pd.Series(
        values.reindex(recordings.categories).array.take(recordings.codes.to_numpy()), rows.index
    )


def _strata(values: pd.Series, cases: int) -> pd.Series:
    """Text as it is, and numbers by their order: they could be birth dates."""
    if not pd.api.types.is_numeric_dtype(values):
        return values.fillna("unknown").astype(str)
    if values.nunique() > MAX_STRATA:
        count = int(np.clip(cases // STRATUM_SIZE, 2, MAX_STRATA))
        values = np.ceil(values.rank(pct=True) * count - 1e-9)
    order = values.rank(method="dense")
    names = order.map(lambda place: f"{place:.0f} of {order.max():.0f}{', the lowest' if place == 1 else ''}")
    return names.where(order.notna(), "unknown")


def _sentence(found: dict[str, Any], overall: float | None) -> str:
    name, metric = found["confound"], found["metric"]
    if found[metric] is None:
        return f"No stratum of {name} holds two labels, so this cohort cannot tell the condition from it."
    bounds, left = found[f"{metric}_interval"], found[f"confound_{metric}"]
    word = METRIC_NAMES[metric] if METRIC_NAMES[metric].isupper() else METRIC_NAMES[metric].lower()
    interval = f" ({span(bounds)})" if bounds else ""
    text = (
        f"Among recordings that are alike in {name}, the model's {found['level']} {word} is "
        f"{number(found[metric])}{interval}, against {number(overall)} over all."
    )
    if found["cleared"]:
        return text
    if found.get("decisive"):
        return (
            f"{text} That does not clear it: so few are alike in it that they may just be measured wrongly."
        )
    rival = "" if left is None else f" and the fact alone, which reaches {number(left)} there"
    return f"{text} That does not clear it: the model is not shown to beat chance{rival}."
