"""The control experiment that trains on the controls alone."""

from collections import defaultdict
from dataclasses import replace

import pandas as pd

from neurofold.data.cohort import Cohort
from neurofold.data.labels import UNLABELLED, classify
from neurofold.data.protocols import leave_one_out
from neurofold.data.shards import ensure_shard
from neurofold.data.workspace import Workspace
from neurofold.study.options.folds import LeaveOneOut
from neurofold.study.options.longitudinal import Controls
from neurofold.training.job import Job
from neurofold.training.launch import outcomes_of
from neurofold.training.outcome import held_out

CLASSES = ("early", "late")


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
            candidates.append(replace(member, labels=labels.model_copy(update={"control": False})))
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
