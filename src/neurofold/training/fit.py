"""Doing one fold's job, in whichever process it was given to."""

import socket
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from neurofold._internal.hashing import code_version
from neurofold._internal.process import torch_state_kept
from neurofold.data.folds.plan import check_apart, within
from neurofold.data.preprocessing.examples import Examples
from neurofold.errors import InputError, TrainingError
from neurofold.evaluation.audit.drift import ProfileSummary
from neurofold.evaluation.pooling import predictions_in
from neurofold.signal.equipment import Equalise
from neurofold.study.code import plugins_of
from neurofold.study.schema import Study
from neurofold.targets.base import target_of
from neurofold.training.augmentations.apply import augmented
from neurofold.training.checkpoints import Checkpoints
from neurofold.training.context import Context
from neurofold.training.covariates.fitting import fit_stage
from neurofold.training.equipment.harmonising import fit_sites, harmonised
from neurofold.training.equipment.summary import measured, summarise_equipment
from neurofold.training.familiarity.summary import summarise
from neurofold.training.job import KIND, Job
from neurofold.training.model_info import ModelInfo
from neurofold.training.selection import INNER_FOLD, real, select
from neurofold.training.sites import blend_folds, site_folds
from neurofold.training.trained import Trained, shape_of, strategy_of

MAX_FITTED = 200_000


def fit_job(
    job: Job, on_epoch: Callable[[dict[str, float]], None] = lambda epoch: None, gpu: bool = False
) -> None:
    """Train, score and store the fold, resuming from its checkpoint if there is one."""
    study = job.chosen_study
    strategy = strategy_of(study)
    try:
        with torch_state_kept(), threadpool_limits(job.study.compute.cpus_per_fold):
            _fit(job, study, on_epoch, strategy.device(gpu))
    except TrainingError as error:
        raise TrainingError(f"{job.fold.name} failed: {error}") from error


def _fit(job: Job, study: Study, on_epoch: Callable[[dict[str, float]], None], device: Any) -> None:
    check_apart(job.fold, study.folds.unseen_subjects)
    members = sorted(job.members, key=lambda member: member.name)
    target = target_of(study, job.classes)
    sites: dict[str, Equalise] = {}
    sources, examples = harmonised(job.workspace, study, sites, members, target)
    if study.training.harmonise:
        sites = fit_sites(study, members, job.classes, job.fold, examples)
        sources, examples = harmonised(job.workspace, study, sites, members, target)
    train, validation = select(examples.take(within(job.fold.train, examples.index)), study)
    _require_classes(job, train, study.training.strategy.needs_every_class)
    study = study.model_copy(update={"target": target.fitted(train.index)})
    strategy = strategy_of(study)
    roles = _roles(train, validation)
    used = set(roles["recording"])
    summaries = [source.shard.summary() for source in sources if source.recording in used]
    info = ModelInfo(
        study=study.model_copy(
            update={"data": study.data.model_copy(update=dict.fromkeys(("path", "root", "positions")))}
        ),
        classes=job.classes,
        example=examples.shape,
        channels=summaries[0].channels,
        montage=examples.montage,
        code_version=code_version(),
        plugins=plugins_of(study),
        profile_summary=ProfileSummary.of([summary.profile for summary in summaries if summary.profile]),
        equipment=summarise_equipment(measured(train, target_of(study, job.classes))),
        sites=sites,
    )
    checkpoints = Checkpoints(job.workspace, job.key, study.compute.checkpoint_s)
    context = Context(study, job.classes, shape_of(info), device, checkpoints, on_epoch)
    given = train.cached()
    train = augmented(_by_site(given, job, study), context)
    network = strategy.start(context)
    fit = strategy.fit(network, train, validation.cached(), context)
    rank, workers = strategy.worker()
    if rank != 0:
        return
    facts = {
        **strategy.facts(network, context),
        "train_examples": len(train),
        "validation_examples": len(validation),
        "resumed_after": checkpoints.resumed_after,
        "workers": workers,
        "host": socket.gethostname(),
        "chosen": job.changes,
    }
    outlines = [summary.outline for summary in summaries if summary.outline]
    familiarity = summarise(given.index, study, partial(strategy.features, network, given), outlines)
    trained = Trained(info.model_copy(update={"facts": facts}), network, familiarity)
    tables = {"roles": roles, **job.tables, **fit.tables}
    if "inner" in tables:
        tables["inner"] = real(tables["inner"])
    # Without every class labelled, a fold has no data whose labels it may take as the truth.
    if len(validation) and "inner" not in tables and study.training.strategy.needs_every_class:
        tables["inner"], tables["classes"] = trained.predict(validation), _classes(given, validation)
    if "inner" not in tables and study.training.strategy.needs_every_class:
        mixed = _mixed(given)
        if len(mixed):
            tables["fitted"] = trained.predict(mixed)
    if study.covariates:
        if "inner" not in tables:
            cause = f"are joined with held-out scores of the signal, and {job.fold.name} holds none out"
            raise InputError("covariates", cause, "Add subjects, or raise training.validation_share.")
        index = pd.concat([given.index, validation.index])
        stage, tables["inner"] = fit_stage(info.target, index, tables["inner"], examples.cells)
        trained = replace(trained, info=trained.info.model_copy(update={"covariates": stage}))
    if rule := target.fitted_rule(
        lambda: tables.pop("inner") if "inner" in tables else trained.predict(given)
    ):
        trained = replace(trained, info=trained.info.model_copy(update={"calibration": rule}))
    scored = (within(job.fold.test, examples.index) | examples.index["control"]) & (
        examples.index["view"] == 0
    )
    if scored.any():
        tables["predictions"], p_values = trained.assess(examples.take(scored))
        if p_values is not None:
            tables["familiarity"] = p_values
        if not np.isfinite(predictions_in(tables["predictions"])).all(axis=None):
            raise TrainingError("its predictions are NaN. Check the data's unit and the transforms.")
    with job.workspace.publish(KIND, job.key) as folder:
        trained.save(folder)
        for name, table in tables.items():
            table.to_parquet(folder / f"{name}.parquet")
    checkpoints.clear()


def _by_site(train: Examples, job: Job, study: Study) -> Examples:
    """With each example's inner fold in the index, if the model has such and they can hold out sites."""
    k = blend_folds(study)
    folds = site_folds(study, job.members, job.classes, job.fold, k).of_subject if k else {}
    if not folds:
        return train
    return replace(
        train, index=train.index.assign(**{INNER_FOLD: train.index["subject"].astype(str).map(folds)})
    )


def _mixed(train: Examples) -> Examples:
    """Whole training recordings to fit a rule for events on, if any holds several classes."""
    index = train.index
    recordings, plain = index.groupby("recording", observed=True), index["view"] == 0
    step = 1 + plain.sum() // MAX_FITTED
    return train.take(plain & (recordings.ngroup() % step == 0) & (recordings["label"].nunique().max() > 1))


def _require_classes(job: Job, train: Examples, every_class: bool) -> None:
    present = set(train.labels)
    absent = [name for i, name in enumerate(job.classes) if i not in present]
    if not len(train) or (absent and every_class):
        which = f"of '{', '.join(absent)}'" if absent else "with a label"
        cause = f"{job.fold.name} has no segment {which} to train on"
        raise InputError("folds", cause, "Add such recordings, or use fewer folds.")


def _classes(train: Examples, validation: Examples) -> pd.DataFrame:
    """How many examples each recording has of each class."""
    rows = pd.concat(
        part.index.loc[part.index["view"] == 0, ["recording", "label"]] for part in (train, validation)
    )
    return rows.groupby(["recording", "label"], observed=True).size().reset_index(name="examples")


def _roles(train: Examples, validation: Examples) -> pd.DataFrame:
    parts = [
        part.index[["recording", "subject"]].assign(role=role)
        for role, part in (("train", train), ("validation", validation))
    ]
    return (
        pd.concat(parts)
        .groupby(["recording", "subject", "role"], observed=True)
        .size()
        .reset_index(name="examples")
    )
