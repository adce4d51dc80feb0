"""How the held-out figure grows with the subjects, and with the minutes of each recording, trained on."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from pydantic import Field, PositiveFloat

from neurofold._internal.hashing import seed_of
from neurofold.data.cohort import Cohort
from neurofold.data.folds.plan import Fold, Piece, plan_folds, within
from neurofold.errors import InputError
from neurofold.evaluation.pooling import at_level, counted
from neurofold.report.charts.plots import colour, figure
from neurofold.report.results import Results
from neurofold.report.section import Block, Picture, Section, Table
from neurofold.report.wording import METRIC_NAMES
from neurofold.storage.workspace import Workspace
from neurofold.study.kinds import Analysis
from neurofold.study.spec import implements
from neurofold.training.equipment.harmonising import harmonised
from neurofold.training.job import Job
from neurofold.training.launch import outcomes_of
from neurofold.training.outcome import held_out

TITLE = "Learning curve"
FEWEST = 3
"""Subjects of each stratum that a fold keeps, so that its inner folds can be made."""
CAUTION = (
    "Every point is tested on the same whole recordings. The intervals allow for who was tested, but not for "
    "who was drawn for training. The curve is not extrapolated, and says nothing of other sites."
)


class LearningCurve(Analysis):
    """`gate.metric` with fewer training subjects, and with less of each recording. The test folds stay."""

    name: Literal["learning-curve"] = "learning-curve"
    needs_classes: ClassVar[bool] = False
    jobs: ClassVar[str | None] = f"{__name__}:curve_jobs"
    shares: tuple[Annotated[float, Field(gt=0, lt=1)], ...] = Field((0.25, 0.5, 0.75), min_length=1)
    """Of each fold's training subjects. Each trains every fold again."""
    minutes: tuple[PositiveFloat, ...] | None = None
    """From the start of each training recording; null means those shares of the median length."""

    def check_cohort(self, cohort: Cohort) -> None:
        if cohort.study.search:
            cause = "the smaller folds would skip the search, and so could not be compared with the whole"
            raise InputError(self.name, cause, "Set the keys that the search chose, and search=null.")


@dataclass(frozen=True)
class Curve:
    """`smaller` has the folds by their size, from the least. `whole` is the size of the run's own."""

    unit: str
    axis: str
    smaller: dict[float, list[Fold]]
    whole: float


def curves_of(spec: LearningCurve, workspace: Workspace, cohort: Cohort) -> dict[str, Curve]:
    """Without the sizes that would leave a fold without a class or an event, or that take nothing away."""
    study, table = cohort.study, cohort.table()
    folds = plan_folds(study, table, cohort.classes).folds
    index = harmonised(workspace, study, {}, cohort.members, cohort.target)[1].index
    index = counted(index[index["view"] == 0])
    events = dict(zip(table["recording"], table["events"], strict=True))

    def learnable(fold: Fold) -> tuple[set[int], bool]:
        has_event = any((events[p.recording][:, 1] <= (p.stop_s or np.inf)).any() for p in fold.train)
        return set(index["label"][within(fold.train, index)]), has_event

    def curve(unit: str, axis: str, sizes: dict[float, list[Fold]], whole: float) -> Curve:
        kept = {size: own for size, own in sizes.items() if list(map(learnable, own)) == full}
        return Curve(unit, axis, {size: kept[size] for size in sorted(kept) if size < whole}, whole)

    full, curves = list(map(learnable, folds)), {}
    if study.folds.unseen_subjects:
        drawn = [fewer_subjects(folds, table, share, study.seed) for share in spec.shares]
        sizes, axis = {_subjects(own): own for own in drawn}, f"Training {cohort.unit}s per fold"
        curves["subjects"] = curve(f"training {cohort.unit}s", axis, sizes, _subjects(folds))
    if study.data.modality == "eeg":
        recordings = index.groupby("recording", observed=True)
        starts_s = recordings["onset_s"].min()
        lengths = (recordings["stop_s"].max() - starts_s) / 60
        asked = spec.minutes or [share * float(lengths.median()) for share in spec.shares]
        # The size is what a recording gives on average, since some are shorter than the limit.
        sizes = {
            float(lengths.clip(upper=one).mean()): [_cut(fold, starts_s + 60 * one) for fold in folds]
            for one in asked
        }
        axis = "Mean minutes of a training recording"
        curves["minutes"] = curve("minutes a recording", axis, sizes, float(lengths.mean()))
    return curves


def fewer_subjects(folds: Sequence[Fold], table: pd.DataFrame, share: float, seed: int) -> list[Fold]:
    """By lot, and as many of each stratum in every fold. A smaller share keeps some of a larger one's."""
    strata = {subject: frozenset(own) for subject, own in table.groupby("subject")["label"]}
    sides: list[dict[frozenset[int], list[str]]] = [defaultdict(list) for _ in folds]
    for fold, side in zip(folds, sides, strict=True):
        lots = {piece.subject: seed_of(seed, "curve", fold.name, piece.subject) for piece in fold.train}
        for subject in sorted(lots, key=lots.__getitem__):
            side[strata[subject]].append(subject)
    counts = {
        stratum: max(round(share * np.mean([len(side[stratum]) for side in sides])), FEWEST)
        for stratum in set(strata.values())
    }
    kept = [{one for stratum, count in counts.items() for one in side[stratum][:count]} for side in sides]
    return [
        Fold(name=fold.name, train=tuple(p for p in fold.train if p.subject in own), test=fold.test)
        for fold, own in zip(folds, kept, strict=True)
    ]


def _subjects(folds: Sequence[Fold]) -> float:
    return float(np.mean([len({piece.subject for piece in fold.train}) for fold in folds]))


def _cut(fold: Fold, stops_s: pd.Series) -> Fold:
    def pieces() -> Iterator[Piece]:
        for piece in fold.train:
            stop_s = min(float(stops_s.get(piece.recording, 0)), piece.stop_s or np.inf)
            if stop_s > piece.start_s:
                yield piece.model_copy(update={"stop_s": stop_s})

    return fold.model_copy(update={"train": tuple(pieces())})


def _jobs(workspace: Workspace, cohort: Cohort, folds: Sequence[Fold]) -> list[Job]:
    named = (fold.model_copy(update={"name": f"learning-curve-{fold.name}"}) for fold in folds)
    return [Job(workspace, cohort.study, cohort.members, cohort.classes, fold) for fold in named]


def curve_jobs(spec: LearningCurve, workspace: Workspace, cohort: Cohort) -> list[Job]:
    """All of them, for train to run."""
    curves = curves_of(spec, workspace, cohort).values()
    return _jobs(workspace, cohort, [fold for one in curves for own in one.smaller.values() for fold in own])


@implements(LearningCurve)
def section(spec: LearningCurve, results: Results) -> Section:
    """The gain of each curve is from the point nearest to half of the data, paired over subjects."""
    study, scoring, level = results.study, results.scoring, results.level
    metric, whole = study.gate.metric, results.at(level)
    name = METRIC_NAMES.get(metric, metric)
    above_chance = scoring.chance_interval(whole, len(results.folds))
    has_skill = above_chance is not None and above_chance[0] > scoring.against_chance[1]
    values: dict[str, Any] = {"metric": metric, "level": level}
    blocks: list[Block] = []
    rows = []
    for by, curve in curves_of(spec, results.workspace, results.cohort).items():
        if not curve.smaller:
            blocks.append(f"There is no curve by {by}: with fewer, some fold has too little to learn from.")
            continue
        tables = {}
        for size, folds in curve.smaller.items():
            outcomes = outcomes_of(_jobs(results.workspace, results.cohort, folds), "learning curve")
            tables[size] = at_level(study.evaluation.pooling, held_out(outcomes), level)
        points: dict[float, dict[str, Any]] = {
            size: {
                "value": scoring.score(table).get(metric),
                "interval": scoring.intervals(table).get(metric),
            }
            for size, table in (tables | {curve.whole: whole}).items()
        }
        half = min(tables, key=lambda size: abs(size - curve.whole / 2))
        before, after = points[half]["value"], points[curve.whole]["value"]
        gain = None if before is None or after is None else after - before
        bounds = None if gain is None else scoring.paired_interval([(tables[half], whole)], metric)
        rising = bool(has_skill and bounds and bounds[0] > 0)
        values[by] = {
            "points": [{"size": size, **point} for size, point in points.items()],
            "gain": {"from": half, "value": gain, "interval": bounds},
            "rising": rising,
        }
        rows += [(curve.axis, s, p["value"], *(p["interval"] or (None, None))) for s, p in points.items()]
        if gain is not None:
            reach = f" (95% interval {bounds[0]:+.3f} to {bounds[1]:+.3f})" if bounds else ""
            step = f"From {round(half, 2):g} to {round(curve.whole, 2):g} {curve.unit}"
            blocks.append(f"{step}, {name} changed by {gain:+.3f}{reach}. {_advice(has_skill, rising)}")
    if not rows:
        return Section(TITLE, blocks or ["These folds have neither subjects nor minutes to spare."])
    table = pd.DataFrame(rows, columns=["By", "Size", name, "Low", "High"])
    table = table.astype(dict.fromkeys(table.columns[1:], float))
    blocks += [Picture(_figure(table, name), CAUTION), Table(table, f"By {level}, with 95% intervals.")]
    return Section(TITLE, blocks, values, {"learning-curve.csv": table})


def _advice(has_skill: bool, rising: bool) -> str:
    if not has_skill:
        return "The model is not shown to beat chance, so the curve cannot tell whether more would help."
    if rising:
        return "More would probably help, though such curves flatten: expect less from the next doubling."
    return "That shows no clear gain. More may still help, but this cohort gives no evidence of it."


def _figure(table: pd.DataFrame, name: str) -> Figure:
    drawn, panels = figure(1, table["By"].nunique(), height=2.8, sharey=True)
    for axes, (axis, rows) in zip(panels, table.groupby("By", sort=False), strict=True):
        axes.vlines(rows["Size"], rows["Low"], rows["High"], color=colour(0), lw=1, label="95% interval")
        axes.plot(rows["Size"], rows[name], "o-", color=colour(0), label=name)
        axes.set_xlabel(axis)
        axes.set_xlim(left=0)
    panels[0].set_ylabel(name)
    return drawn
