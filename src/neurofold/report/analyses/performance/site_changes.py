"""What the changes that separate hospitals cost a model, measured on its own held-out recordings."""

from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import NonNegativeInt, PositiveFloat, PositiveInt

from neurofold._internal.progress import bar
from neurofold.compute.parallel import parallel_map, starts_locally
from neurofold.evaluation.calibration import answer_level
from neurofold.evaluation.intervals import proportion
from neurofold.evaluation.pooling import MIX, at_level, counted, predictions_in, truth_columns
from neurofold.prediction.elsewhere import UNCHANGED, Excerpt, HeldOut, Rescored, rescore
from neurofold.report.analyses.performance.site_changes_wording import blocks, finding, needs
from neurofold.report.results import Results
from neurofold.report.section import Section
from neurofold.signal.site_changes import CHANGES
from neurofold.study.kinds import Analysis
from neurofold.study.spec import implements

TITLE, FILE = "At another hospital", "site-changes.csv"
TOLERATED = 0.1
"""Any change tips a few answers that lie near the threshold. To do harm, it must affect a greater share."""


class SiteChangesAnalysis(Analysis):
    """Held-out EEG scored again at another length, reference, rate, filter, gain, noise floor and cap."""

    name: Literal["site-changes"] = "site-changes"
    needs_classes: ClassVar[bool] = False
    excerpts: PositiveInt = 16
    """How many are scored, from as many subjects as there are. More narrow the intervals."""
    length_s: PositiveFloat = 24
    """The length of each, unless the study needs a longer one."""
    site: NonNegativeInt = 0
    """The seed of the simulated site: its gains, its missing electrode, and the direction of each change."""


@implements(SiteChangesAnalysis)
def section(spec: SiteChangesAnalysis, results: Results) -> Section:
    """Each answer is written to site-changes.csv."""
    if results.study.data.modality != "eeg":
        return Section(TITLE, ["This needs EEG."])
    level = next(name for name in ("recording", "channel", "segment") if name in results.levels)
    anchors = choose(results.predictions, level, spec.excerpts, results.study.seed)
    rescored = _rescored(spec, results, anchors, level)
    sound = {one.number for one in rescored if one.change == UNCHANGED and not one.refusal}
    if not sound:
        return Section(
            TITLE, ["No held-out excerpt could be scored by itself. Raise this analysis's length_s."]
        )
    tables = _tables([one for one in rescored if one.number in sound], anchors, results, level)
    costs = {name: cost(tables, name, results) for name in CHANGES if name in tables.tried["change"].array}
    values = {
        "level": level,
        "metric": results.scoring.within_strata[0],
        "excerpts": len(sound),
        "subjects": anchors["subject"][sorted(sound)].nunique(),
        "length_s": _length_s(spec, results),
        "site": spec.site,
        "changes": costs,
        "skipped": [name for name in CHANGES if name not in costs],
    }
    values["needs"] = needs(values)
    return Section(TITLE, blocks(values), values, {FILE: _exported(tables, anchors)}, finding=finding(values))


def choose(predictions: pd.DataFrame, level: str, count: int, seed: int) -> pd.DataFrame:
    """The held-out segments that the excerpts lie around. Labels take turns, and within them subjects."""
    rows, rng = counted(predictions), np.random.default_rng(seed)
    keys = ["recording", "channel"] if level == "channel" else ["recording", "label"]
    places: list[int] = []
    for group in rows.groupby(keys, observed=True).indices.values():
        places += [*rng.permutation(group)[:count]] if level == "segment" else [group[len(group) // 2]]
    rows = rows.iloc[rng.permutation(places)].reset_index(drop=True)
    for turns in ["subject", "label"], ["label"]:
        rows = rows.iloc[rows.groupby(turns, observed=True).cumcount().argsort(kind="stable").to_numpy()]
    return rows.head(count).reset_index(drop=True)


def _length_s(spec: SiteChangesAnalysis, results: Results) -> float:
    study = results.study
    least_s = study.validation.min_duration_s - study.preprocessing.skip_s
    return max(spec.length_s, least_s, 2 * study.preprocessing.window_s)


def _rescored(
    spec: SiteChangesAnalysis, results: Results, anchors: pd.DataFrame, level: str
) -> list[Rescored]:
    outcomes = {outcome.fold.name: outcome for outcome in results.folds}
    members = {member.name: member for member in results.cohort.members}
    length_s, work = _length_s(spec, results), []
    for (fold, name), rows in anchors.groupby(["fold", "recording"], observed=True):
        outcome, member, excerpts = outcomes[str(fold)], members[str(name)], []
        settings = outcome.info.study.preprocessing
        used = [(settings.skip_s, settings.skip_s + (settings.max_duration_s or np.inf))]
        stretches = [(one.onset_s, one.onset_s + one.duration_s) for one in member.facts.stretches]
        tested = [(one.start_s, one.stop_s or np.inf) for one in outcome.fold.test if one.recording == name]
        for number, row in zip(rows.index, rows.to_dict("records"), strict=True):
            middle_s = (row["onset_s"] + row["stop_s"]) / 2
            around = np.array([one for one in (*used, *stretches, *tested) if one[0] <= middle_s < one[1]])
            first_s, last_s = around[:, 0].max(), around[:, 1].min()
            start_s = max(min(middle_s - length_s / 2, last_s - length_s), first_s)
            channel = "" if level == "recording" else row["channel"]
            onset_s = row["onset_s"] if level == "segment" else None
            excerpts.append(Excerpt(number, start_s, min(start_s + length_s, last_s), channel, onset_s))
        work.append(HeldOut(outcome, member, tuple(excerpts)))
    # The folds' models lie on this machine, and the work is too short to pay for a cluster.
    compute = results.study.compute
    compute = compute if starts_locally(compute) else compute.model_copy(update={"backend": "inline"})
    with bar("evaluate", len(work)) as advance:
        found = parallel_map(partial(rescore, tuple(CHANGES), spec.site), work, compute, advance)
    return [one for each in found for one in each]


@dataclass(frozen=True)
class Tables:
    """All by a key for each excerpt and change. `scores` and the calibrated `answers` lack the refused."""

    tried: pd.DataFrame
    scores: pd.DataFrame
    answers: pd.DataFrame


def _key(number: int, change: str) -> str:
    return f"{number} {change}"


def _tables(rescored: list[Rescored], anchors: pd.DataFrame, results: Results, level: str) -> Tables:
    keys = [_key(one.number, one.change) for one in rescored]
    columns = ["number", "change", "unfamiliar", "refusal"]
    tried = pd.DataFrame([[getattr(one, name) for name in columns] for one in rescored], keys, columns)
    pairs = zip(keys, rescored, strict=True)
    scored = {key: one.segments for key, one in pairs if one.segments is not None}
    rows = pd.concat(scored).drop(columns="recording").droplevel(1).reset_index(names="recording")
    known = [*truth_columns(anchors), *anchors.columns.intersection(["subject", "fold", MIX])]
    rows[known] = anchors.loc[tried["number"][rows["recording"]], known].reset_index(drop=True)
    study, calibrated_at = results.study, answer_level(list(results.levels))
    answers = pd.concat(
        results.cohort.target.answered(own, level, outcome.calibration(study, calibrated_at))
        for outcome in results.folds
        if len(own := rows[rows["fold"] == outcome.fold.name])
    ).set_index("recording")
    if "uncertain" in answers:
        answers["uncertain"] |= tried["unfamiliar"][answers.index]
    return Tables(tried, at_level(study.evaluation.pooling, rows, level).set_index("recording"), answers)


def cost(tables: Tables, change: str, results: Results) -> dict[str, Any]:
    """Against the same excerpts unchanged. All figures but `refused` and `affected` are of those scored."""
    scoring, metric = results.scoring, results.scoring.within_strata[0]
    tried = tables.tried[tables.tried["change"] == change]
    homes = pd.Series([_key(number, UNCHANGED) for number in tried["number"]], tried.index)
    refused = tried["refusal"] != ""
    sides = homes[~refused].to_numpy(), homes.index[~refused]
    before, after = (tables.scores.loc[keys].reset_index() for keys in sides)
    said, says = (tables.answers.loc[keys].reset_index() for keys in sides)
    was_strange, is_strange = (tables.tried["unfamiliar"][keys].to_numpy() for keys in sides)
    effects = pd.DataFrame({"changed": scoring.differ(said, says), "unfamiliar": is_strange & ~was_strange})
    effects["uncertain"] = says["uncertain"] & ~said["uncertain"] if "uncertain" in says else False
    affected = refused.copy()
    affected[~refused] = effects.any(axis=1).to_numpy()
    share = proportion(affected, tables.scores["subject"][homes].set_axis(homes.index)).bounds()
    found: dict[str, Any] = {
        "excerpts": len(tried),
        **{name: int(effects[name].sum()) for name in effects},
        "refused": int(refused.sum()),
        "refusal": next(iter(tried["refusal"][refused].mode()), None),
        "affected": int(affected.sum()),
        "affected_interval": share,
        **dict.fromkeys(("before", "after", "difference_interval", "shift", "shift_of")),
    }
    if len(after):
        found |= {"before": scoring.score(before).get(metric), "after": scoring.score(after).get(metric)}
        shifts = (predictions_in(after) - predictions_in(before)).mean().to_numpy()
        column = len(shifts) - 1 if len(shifts) <= 2 else np.abs(shifts).argmax()
        found |= {
            "shift": float(shifts[column]),
            "shift_of": results.classes[column] if results.classes else None,
        }
    if found["before"] is not None and found["after"] is not None:
        found["difference_interval"] = scoring.paired_interval([(before, after)], metric)
    ranks_worse = found["difference_interval"] is not None and found["difference_interval"][1] < 0
    return found | {"harms": bool(ranks_worse or share[0] > TOLERATED)}


def _exported(tables: Tables, anchors: pd.DataFrame) -> pd.DataFrame:
    answers = pd.concat(
        [predictions_in(tables.answers), tables.answers.filter(["answer", "uncertain"])], axis=1
    )
    whose = anchors[["recording", "subject", "fold", *truth_columns(anchors)]]
    return whose.join(tables.tried.join(answers).set_index("number"), how="inner").reset_index(
        names="excerpt"
    )
