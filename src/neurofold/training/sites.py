"""The site that a recording is from, and inner folds that hold out whole sites."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from neurofold._internal.hashing import seed_of
from neurofold.data.cohort import Member
from neurofold.data.folds.plan import Fold
from neurofold.data.manifests.entry import Entry
from neurofold.models.blend.feature_ridge import FeatureModel
from neurofold.models.blend.options import BlendModel
from neurofold.splits import stratified_groups
from neurofold.study.schema import Study

MIN_TRAINED_SHARE = 0.25
"""Of the subjects. What suits a model of far fewer says little of the model that is wanted."""


@dataclass(frozen=True)
class SiteFolds:
    """Each subject's inner fold, from 0; or none of them, and as part of a sentence the `obstacle`."""

    of_subject: dict[str, int] = field(default_factory=dict)
    obstacle: str = ""

    @property
    def count(self) -> int:
        """How many folds there are."""
        return len(set(self.of_subject.values()))


def site_column(study: Study) -> str:
    """As the manifest's columns are named. Empty if the study heeds no sites."""
    return (study.training.site_column or "").strip().lower()


def site_of(entry: Entry, study: Study) -> str:
    """In lower case, since `Bonn` and `bonn` are one hospital. Empty if it names none."""
    column = site_column(study)
    return entry.columns.get(column, "").strip().casefold() if column else ""


def blend_folds(study: Study) -> int:
    """The most inner folds on which its model chooses penalties and shares; 0 if it has none to choose."""
    return study.model.inner_folds if isinstance(study.model, BlendModel | FeatureModel) else 0


def site_folds(
    study: Study, members: Sequence[Member], classes: Sequence[str], fold: Fold, k: int
) -> SiteFolds:
    """Up to k folds of a fold's training part. A subject of several sites goes with the first of them."""
    trained = {piece.recording for piece in fold.train}
    rows = [
        (member.subject, site_of(member.entry, study), label)
        for member in members
        if member.name in trained
        for label in sorted(member.labels.names.intersection(classes)) or [""]
    ]
    table = pd.DataFrame(sorted(rows), columns=["subject", "site", "label"])
    if not study.folds.unseen_subjects:
        return SiteFolds(obstacle="the folds divide time")
    if not table["site"].all():
        return SiteFolds(obstacle="some recordings name no site")
    sites = table.groupby("subject")["site"].transform("first")
    if sites.nunique() < 2:
        return SiteFolds(obstacle="it trains on one site only")
    if sites.nunique() <= k:
        masks = [(sites == site).to_numpy() for site in sorted(set(sites))]
    else:
        masks = list(stratified_groups(sites, table["label"], k, seed_of(study.seed, "sites")))
    # A site without a class would reward whatever tells sites apart, or punish it, and not skill.
    if any(set(table["label"]) - set(table["label"][mask]) - {""} for mask in masks):
        return SiteFolds(obstacle="a site lacks one of the classes")
    subjects = table["subject"]
    if min(subjects[~mask].nunique() for mask in masks) < MIN_TRAINED_SHARE * subjects.nunique():
        return SiteFolds(obstacle="one site holds most of the subjects")
    return SiteFolds(dict(zip(subjects, np.argmax(masks, axis=0).tolist(), strict=True)))
