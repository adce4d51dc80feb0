"""What a cohort's sites meant for the folds, and the figures at each."""

from typing import Any

import pandas as pd

from neurofold.data.folds.protocols import ByColumn
from neurofold.evaluation.pooling import at_level, to_pool
from neurofold.report.classes.slices import MIN_SUBJECTS as MIN_SHOWN
from neurofold.report.results import Results
from neurofold.report.section import Block, Section, Table
from neurofold.report.wording import METRIC_NAMES, listed
from neurofold.signal.equipment import Equalise
from neurofold.training.equipment.summary import MIN_SUBJECTS
from neurofold.training.search.options import InnerSearch
from neurofold.training.sites import blend_folds, site_column, site_folds, site_of

TITLE = "Sites"


def section(results: Results) -> Section:
    """Empty unless a model was trained on a cohort of several sites."""
    study = results.study
    sites = {member.name: site_of(member.entry, study) for member in results.cohort.members}
    if len(set(sites.values()) - {""}) < 2 or not results.final.fold.train:
        return Section(TITLE, [])
    column = site_column(study)
    is_held_out = isinstance(study.folds, ByColumn) and study.folds.column.strip().lower() == column
    blocks: list[Block] = [
        "Each site was tested by a model that was trained on the others."
        if is_held_out
        else "The folds do not go by site, so the figures need not hold at a new one. To test each site with "
        f"a model that never saw it, set folds=by-column and folds.column={column}."
    ]
    inner = _inner_folds(results)
    blocks += [_inner_text(what, by_fold) for what, by_fold in inner.items()]
    if study.training.harmonise:
        blocks.append(
            f"In each fold, every site of at least {MIN_SUBJECTS} subjects was adjusted towards the training "
            "sites' mean equipment. No tested label played a part. A site that is only tested was adjusted "
            "from its unlabelled recordings, so its figure is what a new site gets after `neurofold adapt`."
        )
    figures = _figures(results, sites)
    if figures:
        metric = results.cohort.target.gate_metrics[0]
        table = pd.DataFrame(figures).astype({metric: float}).rename(columns={metric: METRIC_NAMES[metric]})
        table = table.rename(columns={name: name.title() for name in ("site", "subjects", "adjustment")})
        caption = (
            f"By {results.level}, for each site with at least {MIN_SHOWN} tested subjects. A dash marks what "
            "a site's labels cannot tell. Any adjustment is the final model's."
        )
        blocks.append(Table(table, caption))
    values = {
        "held_out": is_held_out,
        "harmonised": study.training.harmonise,
        "inner_folds": {
            what: {fold: "subjects" if obstacle else "sites" for fold, obstacle in by_fold.items()}
            for what, by_fold in inner.items()
        },
        "sites": figures,
    }
    return Section(TITLE, blocks, values)


def _inner_folds(results: Results) -> dict[str, dict[str, str]]:
    """For each kind of choice and each model: what kept its inner folds from holding out sites, if any."""
    study = results.study
    found: dict[str, dict[str, str]] = {}
    for outcome in (*results.folds, results.final):
        counts = {
            "penalties and shares": blend_folds(outcome.info.study),
            "searched settings": study.search.inner_folds if isinstance(study.search, InnerSearch) else 0,
        }
        for what, k in counts.items():
            if k:
                folds = site_folds(study, results.cohort.members, results.classes, outcome.fold, k)
                found[what] = found.get(what, {}) | {outcome.fold.name: folds.obstacle}
    return found


def _inner_text(what: str, obstacles: dict[str, str]) -> str:
    names: dict[str, list[str]] = {}
    for name, obstacle in obstacles.items():
        names.setdefault(obstacle, []).append(name)
    parts = [
        f"in {listed(models) if len(names) > 1 else 'every model'}, "
        + (f"no site was held out, because {obstacle}" if obstacle else "sites were held out in turn")
        for obstacle, models in sorted(names.items())
    ]
    return f"The {what} were chosen on inner folds: {'; '.join(parts)}."


def _figures(results: Results, sites: dict[str, str]) -> list[dict[str, Any]]:
    study, rows = results.study, to_pool(results.predictions, results.level)
    metric, found = results.cohort.target.gate_metrics[0], []
    for site, part in rows.groupby(rows["recording"].astype(str).map(sites)):
        subjects = part["subject"].nunique()
        if site and subjects >= MIN_SHOWN:
            score = results.scoring.score(at_level(study.evaluation.pooling, part, results.level))
            found.append({"site": site, "subjects": subjects, metric: score.get(metric)})
            if study.training.harmonise:
                transform = results.final.info.sites.get(site, Equalise())
                found[-1]["adjustment"] = "none" if transform.is_neutral else transform.extent()
    return found
