"""Harmonisation: each site of a cohort gets its own adjustment, towards the training sites' mean."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from neurofold.data.cohort import Cohort, Member
from neurofold.data.folds.plan import Fold, within
from neurofold.data.manifests.entry import Entry
from neurofold.data.preprocessing.examples import Examples, Source, gather, sources_of
from neurofold.data.preprocessing.stored_features import with_stored_features
from neurofold.errors import InputError, Notice
from neurofold.signal.equipment import Equalise
from neurofold.storage.workspace import Workspace
from neurofold.study.schema import Study
from neurofold.targets.base import Target, target_of
from neurofold.targets.labels import UNLABELLED
from neurofold.training.equipment.adjustment import adjusted, fit_to
from neurofold.training.equipment.summary import MIN_SUBJECTS, measured, summarise_equipment
from neurofold.training.model_info import ModelInfo
from neurofold.training.sites import site_column, site_of

KEY, TURN_OFF = "training.harmonise", "or set training.harmonise=false."
Adjustments = Mapping[str, Equalise]
"""By site."""


def check_harmonising(cohort: Cohort) -> None:
    """Refuse a cohort that the study asks in vain to harmonise."""
    study = cohort.study
    if not study.training.harmonise:
        return
    if study.data.modality != "eeg":
        raise InputError(KEY, "adjusts EEG, and the data is spectra", "Set training.harmonise=false.")
    if blank := [member.name for member in cohort.members if not site_of(member.entry, study)]:
        cause = f"the manifest's column '{site_column(study)}' names no site for {blank[0]}"
        raise InputError(KEY, cause, f"Fill it in, name another with training.site_column, {TURN_OFF}")


def fit_sites(
    study: Study, members: Sequence[Member], classes: Sequence[str], fold: Fold, examples: Examples
) -> dict[str, Equalise]:
    """Those of a fold's sites that have enough subjects, from their examples as they were recorded.

    A training site's comes from its training recordings and their labels. A site that is only tested is taken
    as `adapt` takes a new one: without labels.
    """
    sites = {member.name: site_of(member.entry, study) for member in members}
    train = examples.take(within(fold.train, examples.index))
    labelled = train.take(train.labels != UNLABELLED)
    fitted = target_of(study, classes).fitted(labelled.index) if len(labelled) else study.target
    target = target_of(study.model_copy(update={"target": fitted}), classes)
    found = measured(labelled, target)
    summary = found and summarise_equipment(found, np.array([sites[name] for name in found.names]))
    if not summary:
        cause = f"{fold.name} trains on fewer than {MIN_SUBJECTS} labelled subjects"
        raise InputError(KEY, cause, f"Add subjects, {TURN_OFF}")
    if _rank(np.reshape(summary.effects_db, (target.width, -1))) < _rank(np.array(summary.truth_covariance)):
        cause = f"among the training subjects of {fold.name}, the site tells {target.stratum}"
        raise InputError(KEY, cause, f"That would be erased. Add sites where it varies, {TURN_OFF}")
    test = examples.take(within(fold.test, examples.index))
    test = replace(test, index=test.index.assign(label=UNLABELLED))
    # The later part wins, so no tested recording shapes what is trained on.
    by_site = {
        site: part.take(places == site)
        for part in (test, train)
        for places in [part.index["recording"].astype(str).map(sites)]
        for site in places.unique()
    }
    channels = examples.montage.names or ("",) * len(summary.mean_db)
    return {
        site: fit_to(summary, own, channels).transform
        for site, part in sorted(by_site.items())
        if (own := measured(part, target)) and own.subjects >= MIN_SUBJECTS
    }


def _rank(rounded: np.ndarray) -> int:
    return int(np.linalg.matrix_rank(rounded, tol=1e-3 * np.sqrt(rounded.size)))


def study_at(study: Study, sites: Adjustments, entry: Entry) -> Study:
    """The study by which a recording is preprocessed: with its site's adjustment, if there is one."""
    transform = sites.get(site_of(entry, study))
    return adjusted(study, transform) if transform and not transform.is_neutral else study


def harmonised(
    workspace: Workspace, study: Study, sites: Adjustments, members: Sequence[Member], target: Target
) -> tuple[list[Source], Examples]:
    """These recordings' shards, each under its site's adjustment, and their examples with stored features."""
    runs = [list(run) for _, run in groupby(members, lambda one: sites.get(site_of(one.entry, study)))]
    parts = [(study_at(study, sites, run[0].entry), run) for run in runs]
    sources = [source for own, run in parts for source in sources_of(workspace, own, run)]
    examples = gather(sources, target=target)
    stored = [with_stored_features(examples, workspace, own, run).stored for own, run in parts]
    return sources, replace(examples, stored={name: one[name] for one in stored for name in one})


def examples_for(info: ModelInfo, workspace: Workspace, members: Sequence[Member]) -> Examples:
    """These recordings' examples, as a model reads them."""
    return harmonised(workspace, info.study, info.sites, members, info.target)[1]


def unadjusted(info: ModelInfo, entries: Sequence[Entry]) -> list[Notice]:
    """A warning, if a harmonised model has no adjustment for the site of some of these."""
    unknown = sorted({site_of(entry, info.study) for entry in entries} - set(info.sites))
    if not info.sites or not unknown:
        return []
    which = ", ".join(f"'{site}'" if site else "recordings that name no site" for site in unknown)
    message = (
        f"The model is harmonised by site, and makes no adjustment for {which}. For a site that it knows, "
        f"give a manifest with the column '{site_column(info.study)}'. For a new one, run `neurofold adapt`."
    )
    return [Notice("unknown-site", message)]
