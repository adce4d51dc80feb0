"""The tables of a `Result` that are made only when asked for, from what its run left in the workspace."""

from collections import defaultdict

import numpy as np
import pandas as pd

from neurofold.data.cohort import Cohort
from neurofold.data.preprocessing.axes import ppm_of, rate_of
from neurofold.data.preprocessing.spans import span_numbers
from neurofold.data.preprocessing.stored_features import extractors_of, feature_batches
from neurofold.errors import InputError
from neurofold.evaluation.scoring import summarise_levels
from neurofold.features.extractors.columns import Layout, named_features
from neurofold.report.presentation import presentation_of
from neurofold.report.results import Results
from neurofold.steps.preprocess import preprocess
from neurofold.steps.train import train_folds
from neurofold.storage.workspace import Workspace
from neurofold.targets.base import target_of
from neurofold.training.equipment.harmonising import harmonised
from neurofold.training.outcome import held_out

FIRST = ("subject", "recording", "channel", "fold")
INTERNAL = ("row", "control", "weight")


def _results(workspace: Workspace, cohort: Cohort) -> Results:
    prepared = preprocess(cohort.study, workspace, cohort)
    *folds, final = train_folds(workspace, prepared, [*prepared.plan.folds, prepared.plan.final])[0]
    predictions = held_out(folds)
    levels = summarise_levels(predictions, cohort.study, cohort.classes, cohort.has_subjects)
    return Results(workspace, cohort, prepared.summaries, tuple(folds), final, predictions, levels)


def held_out_table(workspace: Workspace, cohort: Cohort) -> pd.DataFrame:
    """`Result.predictions`."""
    table = presentation_of(_results(workspace, cohort)).held_out()
    return _tidy(table.drop(columns=list(INTERNAL), errors="ignore"))


def feature_table(workspace: Workspace, cohort: Cohort) -> pd.DataFrame:
    """`Result.features`. The spans of a recording, which share one label, are averaged."""
    study = _results(workspace, cohort).final_study if cohort.study.search else cohort.study
    if not extractors_of(study):
        cause = f"its model, {study.model.name}, reads no stored features"
        remedy = "The blends of the presets eeg and mrs do: run one of those on the same data."
        raise InputError(study.name, cause, remedy)
    examples = harmonised(workspace, study, {}, cohort.members, target_of(study, cohort.classes))[1]
    examples = examples.take(examples.index["view"] == 0)
    index, spec = examples.index, study.preprocessing
    layout = Layout(
        examples.montage.names, examples.montage.reduction, examples.shape, rate_of(spec), ppm_of(spec)
    )
    firsts, values = [], defaultdict(list)
    for batch in feature_batches(examples, span_numbers(index, study), study, segments=False):
        firsts.append(batch.positions[:, 0])
        for name, found in batch.values.items():
            values[name].append(found)
    place = ["spectrum", "x", "y", "z"] if "spectrum" in index else ["onset_s"]
    keys = ["subject", "recording", "channel", *([] if study.span_s else place)]
    spans = index.filter(keys).iloc[np.concatenate(firsts)].reset_index(drop=True)
    if "spectrum" in spans:
        spans["spectrum"] += 1  # As in the report's tables.
    parts = [named_features(name, np.concatenate(found), layout) for name, found in values.items()]
    table = pd.concat([spans, *parts], axis=1)
    if study.span_s:
        table = table.groupby(keys, observed=True, sort=False).mean().reset_index()
    table = _tidy(table)
    return table.set_index([name for name in keys if name in table])


def _tidy(table: pd.DataFrame) -> pd.DataFrame:
    """Names come first, as text. Where an example has all channels, `channel` says nothing."""
    if "channel" in table and (table["channel"] == "").all():
        table = table.drop(columns="channel")
    first = [name for name in FIRST if name in table]
    return pd.concat([table[first].astype(str), table.drop(columns=first)], axis=1).reset_index(drop=True)
