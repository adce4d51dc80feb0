"""Adapting a model to a site from Python."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from neurofold.api.inputs import Location, open_workspace
from neurofold.api.runs import Registered, folder_of, shown_progress, stored_manifest
from neurofold.steps.adaptation import adapt as step


@dataclass(frozen=True, repr=False)
class Adaptation(Registered):
    """A version that was made for a site."""

    @property
    def parent(self) -> str:
        """The version that it was adapted from, as NAME/VERSION."""
        return self._document["parent"]

    @property
    def figures(self) -> pd.DataFrame:
        """A row per figure, `before` and `after`. Without labels, there are none of accuracy."""
        columns = {}
        for when in ("before", "after"):
            groups = self._document[when]
            means = {f"mean_{name}": one for name, one in groups["means"].items()}
            columns[when] = {
                name: one["value"] for name, one in (groups["performance"] | groups["shares"] | means).items()
            }
        return pd.DataFrame(columns, dtype=float).rename_axis("figure")

    def __repr__(self) -> str:
        return f"<neurofold adaptation {self.model}, from {self.parent}>"

    def _repr_html_(self) -> str:
        return self.figures.to_html()


def adapt(
    model: Location,
    data: Location | pd.DataFrame,
    *,
    site: str = "",
    prevalence: float | Mapping[str, float] | None = None,
    workspace: Location | None = None,
    overrides: Mapping[str, Any] | None = None,
    unrelated_ids: bool = False,
    progress: bool = True,
) -> Adaptation:
    """Make a version of a model for one site, from its recordings with or without labels.

    `model` is what `load` takes, and `data` what `run` takes. `prevalence` is the positive class's share at
    the site, or each class's. `overrides` maps keys under data, labels, validation or compute to values.
    """
    place, changes = open_workspace(workspace), dict(overrides or {})
    if isinstance(data, pd.DataFrame):
        site, changes = site or Path(folder_of(data)).name, {"data.root": str(Path.cwd())} | changes
        data = stored_manifest(data, place)
    if isinstance(prevalence, Mapping):
        shares = [f"{name}={share}" for name, share in prevalence.items()]
    else:
        shares = [] if prevalence is None else [str(prevalence)]
    with shown_progress(progress):
        request = step.Request(site, shares, changes, unrelated_ids)
        return Adaptation(place.location, step.adapt(os.fspath(model), os.fspath(data), place, request))
