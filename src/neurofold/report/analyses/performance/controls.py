"""The two control experiments. Both should come out at chance."""

from collections import defaultdict
from dataclasses import replace
from typing import Any, ClassVar, Literal

import pandas as pd
from matplotlib.axes import Axes
from pydantic import Field, PositiveFloat

from neurofold.data.cohort import Cohort
from neurofold.data.folds.protocols import LeaveOneOut, leave_one_out
from neurofold.data.preprocessing.shards import ensure_shard
from neurofold.errors import Notice
from neurofold.evaluation.metrics import positives
from neurofold.evaluation.periods import chance_range, class_metrics
from neurofold.evaluation.pooling import counted
from neurofold.report.charts.plots import colour, figure
from neurofold.report.results import Results
from neurofold.report.section import Block, Picture, Section, Table
from neurofold.report.sections.periods import draw_rocs, duration, pooled, with_spread
from neurofold.storage.workspace import Workspace
from neurofold.study.kinds import Analysis
from neurofold.study.spec import implements
from neurofold.targets.labels import UNLABELLED, classify
from neurofold.training.job import Job
from neurofold.training.launch import outcomes_of
from neurofold.training.outcome import held_out

TITLE = "Controls"
NAMES = {"scored": "Scored by the study's models", "trained": "Trained on controls alone"}
BY = ["fold", "subject"]
CLASSES = ("early", "late")


class Controls(Analysis):
    """Whether time alone tells the classes apart, in animals to which nothing was done."""

    name: Literal["controls"] = "controls"
    jobs: ClassVar[str | None] = f"{__name__}:control_jobs"
    length_s: PositiveFloat = 3600
    """The pooling length that is shown beside single segments."""
    train: bool = True
    """Also train on the controls alone, their first class against their last, leaving one out at a time."""
    max_auc: float = Field(0.6, ge=0.5, le=1)
    """The report warns of a pooled AUC that lies above both this and the range of chance."""


def control_jobs(spec: Controls, workspace: Workspace, cohort: Cohort) -> list[Job]:
    """The study's model on the controls' first class against their last, leaving out one control at a time.

    Only controls with segments of both take part, and there are no jobs unless two do.
    """
    names = dict(zip((cohort.classes[0], cohort.classes[-1]), CLASSES, strict=True))
    candidates = []
    present: dict[str, set[int]] = defaultdict(set)
    for member in cohort.members:
        labels = member.labels.mapped(names)
        if not (spec.train and labels.control and labels.names):
            continue
        index = ensure_shard(workspace, cohort.study, member, arrays=False).index()
        if found := set(classify(labels, index, CLASSES)) - {UNLABELLED}:
            present[member.subject] |= found
            labels = labels.model_copy(update={"control": False})
            candidates.append(replace(member, labels=labels, uncorrected=None))
    members = tuple(member for member in candidates if len(present[member.subject]) == len(CLASSES))
    if len({member.subject for member in members}) < 2:
        return []
    study = cohort.study.model_copy(update={"folds": LeaveOneOut(), "search": None})
    table = replace(cohort, members=members, classes=CLASSES).table()
    folds = leave_one_out(LeaveOneOut(), table, study.seed).folds
    return [
        Job(workspace, study, members, CLASSES, fold.model_copy(update={"name": f"controls-{fold.name}"}))
        for fold in folds
    ]


def control_predictions(spec: Controls, workspace: Workspace, cohort: Cohort) -> pd.DataFrame | None:
    """The held-out predictions of those jobs. Any that the workspace lacks is run first."""
    jobs = control_jobs(spec, workspace, cohort)
    return held_out(outcomes_of(jobs, "controls")) if jobs else None


@implements(Controls)
def section(spec: Controls, results: Results) -> Section:
    """A control's windows lie as long after its first recording as the other subjects' do."""
    classes, predictions = results.classes, results.predictions
    rows = predictions[predictions["control"] & (predictions["label"] >= 0)]
    rows = rows[rows.groupby("subject", observed=True)["label"].transform("nunique") > 1]
    if rows.empty:
        message = "No control has recordings in two windows, so an effect of time alone is not ruled out."
        return Section(TITLE, [message], notices=(Notice("no-controls", message),))
    trained_too = f", and trained by themselves: the time of '{classes[0]}' against that of '{classes[-1]}'"
    blocks: list[Block] = [
        "Nothing was done to the controls, so their windows differ only in time. A model that tells them "
        "apart has learnt something such as the ageing of the electrode. They are scored by each fold's model"
        f"{trained_too if spec.train else ''}."
    ]
    experiments = {"scored": (rows, classes)}
    if spec.train:
        if (trained := control_predictions(spec, results.workspace, results.cohort)) is None:
            blocks.append("That training was left out: it needs two controls with both of those windows.")
        else:
            experiments["trained"] = counted(trained), CLASSES
    drawn, panels = figure(len(experiments), 2, height=3.7)
    listing, notices = [], []
    values: dict[str, Any] = {}
    for number, (key, (segments, names)) in enumerate(experiments.items()):
        periods = pooled(results, segments, spec.length_s)
        single = _aucs(panels[2 * number], segments, names, f"{NAMES[key]}: segments")
        long = _aucs(panels[2 * number + 1], periods, names, f"Over {duration(spec.length_s)}")
        low, high = chance_range(periods, results.study.seed)
        values[key] = {"segment_auc": single.mean(), "pooled_auc": long.mean(), "chance": [low, high]}
        listing.append(
            {
                "Experiment": NAMES[key],
                "Controls": segments["subject"].nunique(),
                "AUC by segment": with_spread(single),
                f"AUC over {duration(spec.length_s)}": with_spread(long),
                "Range of chance": f"{low:.2f} to {high:.2f}",
            }
        )
        if long.mean() > max(high, spec.max_auc):
            message = (
                f"{NAMES[key]}, the controls' windows can be told apart (AUC {long.mean():.2f} over "
                f"{duration(spec.length_s)}). Time alone may explain part of the study's result."
            )
            notices.append(Notice("controls-above-chance", message))
    caption = (
        "The mean and standard deviation over models, controls and classes. The range of chance holds 95% of "
        "the mean pooled AUCs when the labels are shuffled among each control's pools; it is too narrow "
        "where neighbouring pools resemble each other."
    )
    blocks += [
        Table(pd.DataFrame(listing), caption),
        Picture(drawn, "ROC in the controls. Thin: one model on one control. Thick: their mean."),
    ]
    return Section(TITLE, blocks, values=values, notices=tuple(notices))


def _aucs(axes: Axes, table: pd.DataFrame, classes: tuple[str, ...], title: str) -> pd.Series:
    """Draw the curves, and return their areas."""
    for positive in positives(len(classes)):
        draw_rocs(axes, table, BY, positive, colour(positive), f" {classes[positive]}")
    axes.set_title(title, fontsize=10)
    return class_metrics(table, BY)["auc"]
