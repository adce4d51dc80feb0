"""The model's AUC among recordings that are alike in a confound, where that can help it little."""

from typing import Any

import numpy as np
import pandas as pd

from neurofold.data.validation.traits import traits
from neurofold.errors import Notice
from neurofold.evaluation.intervals import intervals
from neurofold.evaluation.metrics import score
from neurofold.evaluation.pooling import MIX, at_level, to_pool
from neurofold.report.results import Results
from neurofold.report.section import Block, Section, Table
from neurofold.report.wording import number, span

MAX_STRATA, STRATUM_SUBJECTS = 5, 10
MIN_SUBJECTS = 3
"""A smaller stratum is not listed: its value could be somebody's name."""
MAX_LEFT = 0.7
"""A fact that still reaches this AUC within its strata has not been taken out by them."""


def section(results: Results) -> Section:
    """Its `values` hold `strata`, an item for each confound. It is empty without one."""
    named = [trait.name for trait in results.cohort.audit.traits if trait.confound]
    facts = traits(results.cohort.members) if named else pd.DataFrame()
    found = [_within(results, name, facts[name]) for name in named if name in facts]
    overall = results.levels[results.level].metrics["auc"]
    blocks: list[Block] = []
    for one in found:
        blocks.append(_sentence(one, overall))
        rows = [(s["stratum"], s["subjects"], s["auc"], span(s["auc_interval"])) for s in one["strata"]]
        if rows and one["auc"] is not None:
            table = pd.DataFrame(rows, columns=["Stratum", "Subjects", "AUC", "95% interval"])
            blocks.append(Table(table.astype({"AUC": float}), f"By {one['confound']}."))
    notices = tuple(Notice("within-strata", _sentence(one, overall)) for one in found)
    return Section("Within the strata of each confound", blocks, {"strata": found}, notices=notices)


def _within(results: Results, name: str, values: pd.Series) -> dict[str, Any]:
    study, rows = results.study, to_pool(results.predictions, results.level)
    strata = _strata(values, rows["subject"].nunique())
    own = _by_row(strata.astype("category"), rows)
    # Scores are ranked only against others of the same mix, which is just what a stratum needs.
    rows = rows.assign(
        **{MIX: rows.groupby([own, MIX] if MIX in rows else own, observed=True).ngroup().astype(np.int32)}
    )

    def figures(some: pd.DataFrame) -> dict[str, Any]:
        if some.groupby(MIX)["label"].nunique().max() < 2:
            return {"auc": None, "auc_interval": None}
        table = at_level(study.evaluation.pooling, some, results.level)
        bounds = intervals(table, study.evaluation.resamples).get("auc")
        return {"auc": score(table)["auc"], "auc_interval": bounds and list(bounds)}

    listed = [
        {"stratum": str(stratum), "subjects": part["subject"].nunique(), **figures(part)}
        for stratum, part in rows.groupby(own, observed=True)
        if part["subject"].nunique() >= MIN_SUBJECTS
    ]
    left = None
    if pd.api.types.is_numeric_dtype(values) and len(results.classes) == 2:
        ranks = _by_row(values.rank(pct=True, na_option="top"), rows)
        bare = rows[["recording", "subject", "channel", "label", "control", MIX]]
        alone = figures(bare.assign(p0=1 - ranks, p1=ranks))["auc"]
        left = None if alone is None else max(alone, 1 - alone)
    return {"confound": name, "level": results.level, **figures(rows), "confound_auc": left, "strata": listed}


def _by_row(values: pd.Series, rows: pd.DataFrame) -> pd.Series:
    """Each row's recording's value, without a name for each row."""
    recordings = rows["recording"].astype("category").cat
    return pd.Series(
        values.reindex(recordings.categories).array.take(recordings.codes.to_numpy()), rows.index
    )


def _strata(values: pd.Series, subjects: int) -> pd.Series:
    """Text as it is, and numbers by their order: they could be birth dates."""
    if not pd.api.types.is_numeric_dtype(values):
        return values.fillna("unknown").astype(str)
    if values.nunique() > MAX_STRATA:
        count = int(np.clip(subjects // STRATUM_SUBJECTS, 2, MAX_STRATA))
        values = np.ceil(values.rank(pct=True) * count - 1e-9)
    order = values.rank(method="dense")
    names = order.map(lambda place: f"{place:.0f} of {order.max():.0f}{', the lowest' if place == 1 else ''}")
    return names.where(order.notna(), "unknown")


def _sentence(found: dict[str, Any], overall: float | None) -> str:
    name = found["confound"]
    if found["auc"] is None:
        return f"No stratum of {name} holds two classes, so this cohort cannot tell the condition from it."
    bounds = f" ({span(found['auc_interval'])})" if found["auc_interval"] else ""
    text = (
        f"Among recordings that are alike in {name}, the model's {found['level']} AUC is "
        f"{number(found['auc'])}{bounds}, against {number(overall)} over all."
    )
    if (found["confound_auc"] or 0) >= MAX_LEFT:
        text += f" That does not clear it: the fact still reaches {number(found['confound_auc'])} there."
    return text
