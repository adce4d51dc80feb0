"""The model for a site, and what its like says of subjects that it was not fitted to."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from neurofold.data.cohort import Cohort
from neurofold.data.folds.plan import FINAL, Fold, whole
from neurofold.data.preprocessing.examples import Examples
from neurofold.errors import InputError, Notice
from neurofold.evaluation.audit.drift import MIN_GROUP, ProfileSummary
from neurofold.evaluation.pooling import concatenated, counted
from neurofold.evaluation.scoring import scoring_of
from neurofold.registry.opening import OpenedModel
from neurofold.report.pages.external import Tested
from neurofold.splits import stratified_groups
from neurofold.steps.adaptation.familiarity import accustomed, oddness_of, stay_unfamiliar
from neurofold.steps.external import prepared
from neurofold.storage.workspace import Workspace
from neurofold.training.equipment.adjustment import Adjustment, fit_adjustment, why_not_adjustable
from neurofold.training.equipment.summary import MIN_SUBJECTS
from neurofold.training.sites import site_of
from neurofold.training.trained import Trained

FOLDS = 5
STILL_UNFAMILIAR = Notice(
    "still-unfamiliar",
    "Many of the site's recordings stay unlike the training data, and are answered as uncertain. Check that "
    "they are of the same kind and task. With enough labelled subjects, `adapt` accepts their like.",
)
Prevalence = Mapping[str, float] | None


@dataclass(frozen=True)
class Fitted:
    """`before` is the parent on the whole cohort. Each of `folds` tests the subjects that it left out."""

    before: Tested
    folds: tuple[Tested, ...]
    final: Tested
    adjustment: Adjustment | None
    accustomed: bool
    """Whether it takes from the site, and not from its training data, how unusual a recording may be."""
    notices: tuple[Notice, ...]


def fit_site(workspace: Workspace, cohort: Cohort, parent: OpenedModel, prevalence: Prevalence) -> Fitted:
    """Adjust to the equipment, and recalibrate.

    An adjustment changes the preprocessing, so each recording is prepared again only under the one that left
    its subject out. All calibrations are fitted to those scores.
    """
    package, home = parent.package, parent.package.trained
    as_parent, _, notices = prepared(workspace, cohort, package)
    notices = [notice for notice in notices if notice.code != "unknown-site"] + _several_sites(cohort)
    examples = as_parent
    if home.info.sites:  # The new adjustment replaces any that a harmonised parent makes for this site.
        plain = replace(home, info=home.info.model_copy(update={"sites": {}}))
        examples = prepared(workspace, cohort, replace(package, trained=plain))[0]
    masks = _folds(examples, cohort)
    few = _too_few(examples, masks)
    obstacle = why_not_adjustable(home.info) or few
    if obstacle and not prevalence and counted(examples.index).empty:
        raise InputError(cohort.source, "has no labels, and so leaves nothing to adapt", obstacle)
    if obstacle:
        notices.append(Notice("not-adjusted", f"It was only recalibrated. {obstacle}"))

    def tested(name: str, model: Trained, some: Examples) -> Tested:
        fold = Fold(name=name, train=(), test=whole(some.index))
        return Tested(fold, "", parent.folder, model, *model.assess(some))

    def adjusted(some: Examples) -> tuple[Trained, Adjustment | None]:
        found = None if obstacle else fit_adjustment(home.info, some, prevalence)
        return home.adjusted(found.transform) if found else home, found

    folds, parts, profiles = [], [], []
    for number, mask in enumerate(masks, 1):
        model, names = adjusted(examples.take(~mask))[0], set(examples.index["recording"][mask])
        part = replace(cohort, members=tuple(m for m in cohort.members if m.name in names))
        own, shards, _ = prepared(workspace, part, replace(package, trained=model))
        folds.append(tested(f"fold-{number}", model, own))
        parts.append(own)
        profiles += [shard.profile for shard in shards.values() if shard.profile]
    scores = concatenated([one.predictions for one in folds], ("recording", "subject", "channel"))
    model, adjustment = adjusted(examples)
    if len(profiles) >= MIN_GROUP:  # From now on, drift is a change from this site's recordings.
        usual = {"profile_summary": ProfileSummary.of(profiles), "recording_profiles": ()}
        model = replace(model, info=model.info.model_copy(update=usual))
    final = Tested(Fold(name=FINAL, train=whole(counted(scores)), test=()), "", parent.folder, model, scores)
    is_odd = stay_unfamiliar(folds)
    # Only labels can show that it works on such recordings, which may as well be of another kind altogether.
    accustom = is_odd and not few and counted(scores)["subject"].nunique() >= cohort.study.gate.min_subjects
    if accustom:
        tables = [oddness_of(one.trained, own) for one, own in zip(folds, parts, strict=True)]
        *folds, final = (accustomed(one, pd.concat(tables, ignore_index=True)) for one in (*folds, final))
    elif is_odd:
        notices.append(STILL_UNFAMILIAR)
    return Fitted(
        tested("parent", home, as_parent),
        tuple(
            _recalibrated(one, scores[~scores["subject"].isin(one.fold.test_subjects)], prevalence)
            for one in folds
        ),
        _recalibrated(final, scores, prevalence),
        adjustment,
        accustom,
        tuple(notices),
    )


def _several_sites(cohort: Cohort) -> list[Notice]:
    sites = {site_of(member.entry, cohort.study) for member in cohort.members} - {""}
    message = f"The manifest names {len(sites)} sites, which are taken as one. Adapt to each by itself."
    return [Notice("several-sites", message)] if len(sites) > 1 else []


def _folds(examples: Examples, cohort: Cohort) -> list[np.ndarray]:
    """Masks that share out the subjects, with the labelled ones spread evenly."""
    subjects, labels = examples.index["subject"].astype(str), examples.index["label"]
    if (count := subjects.nunique()) < 2:
        cause = f"has usable recordings of {count} subjects, so none can be held out"
        raise InputError(cohort.source, cause, "Give recordings of more subjects. They need no labels.")
    strata = labels.groupby(subjects).transform("max")
    return list(stratified_groups(subjects, strata, min(FOLDS, count), cohort.study.seed))


def _too_few(examples: Examples, masks: list[np.ndarray]) -> str | None:
    if min(examples.index["subject"][~mask].nunique() for mask in masks) >= MIN_SUBJECTS:
        return None
    return f"Adjusting to equipment takes {MIN_SUBJECTS} subjects beside those held out, labelled or not."


def _recalibrated(outcome: Tested, scores: pd.DataFrame, prevalence: Prevalence) -> Tested:
    old = outcome.info
    target, calibration = scoring_of(old.study, old.classes).recalibrated(old.calibration, scores, prevalence)
    new = old.model_copy(
        update={"study": old.study.model_copy(update={"target": target}), "calibration": calibration}
    )
    predictions = outcome.predictions
    if target != old.study.target:
        predictions = predictions.assign(**new.target.predictions(old.target.outputs(predictions)))
    predictions = new.target.decided(predictions, calibration)
    return replace(outcome, trained=replace(outcome.trained, info=new), predictions=predictions)
