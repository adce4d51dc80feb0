"""Running a study from Python."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from rich.console import Console

from neurofold._internal.hashing import checksum
from neurofold._internal.progress import CONSOLE
from neurofold.api.inputs import MANIFEST, Location, open_workspace, write_manifest
from neurofold.api.models import Predictor, load
from neurofold.data.cohort import Cohort
from neurofold.errors import InputError, Notice
from neurofold.light import explaining_imports
from neurofold.steps.rerun import rerun_with_cohort
from neurofold.storage.workspace import Workspace
from neurofold.study.load import absolute, changed, load_study, name_for, name_with_target, preset_names
from neurofold.study.schema import Study

if TYPE_CHECKING:
    from neurofold.steps.compare import Comparison


@dataclass(frozen=True, repr=False)
class Registered:
    """What a command that registers a version gives."""

    workspace: str
    _document: dict[str, Any] = field(repr=False)

    @property
    def warnings(self) -> list[Notice]:
        """What to know before trusting the figures."""
        return [Notice(**warning) for warning in self._document["warnings"]]

    @property
    def report(self) -> Path:
        """The HTML report. Its tables lie beside it."""
        return Path(self._document["report"])

    @property
    def model(self) -> str:
        """The registered version, as NAME/VERSION."""
        return "{name}/{version}".format(**self._document["model"])

    @property
    def promoted(self) -> bool:
        """Whether that version is champion."""
        return self._document["model"]["promoted"]

    @property
    def pending(self) -> bool:
        """Whether it awaits approval under its model's policy."""
        return self._document["model"].get("pending", False)

    def load(self) -> Predictor:
        """That version, ready to predict."""
        return load(self.model, workspace=self.workspace)

    def to_json(self) -> dict[str, Any]:
        """What `neurofold run --json` prints."""
        return self._document


@dataclass(frozen=True, repr=False)
class Result(Registered):
    """A finished run. In a notebook it shows its figures, its warnings and its report."""

    _cohort: Cohort | None = field(default=None, compare=False)

    @property
    def headline(self) -> pd.DataFrame:
        """The figures to quote, by metric: `value`, `low`, `high`, and the `level` that they are of."""
        found = self._document["headline"]
        rows = {
            name: (value, *found["intervals"].get(name, (None, None)))
            for name, value in found["metrics"].items()
        }
        table = pd.DataFrame(rows, ["value", "low", "high"], dtype=float).T.rename_axis("metric")
        return table.assign(level=pd.Series(found["levels"]))

    @property
    def by_class(self) -> pd.DataFrame:
        """Those figures for each class against the rest."""
        return pd.DataFrame(self._document["headline"]["per_class"], dtype=float).T.rename_axis("class")

    @property
    def by_fold(self) -> pd.DataFrame:
        """Those figures within each fold."""
        return pd.DataFrame(self._document["headline"]["per_fold"], dtype=float).T.rename_axis("fold")

    @cached_property
    def predictions(self) -> pd.DataFrame:
        """The held-out answers that the headline is of, each beside its truth, subject and fold."""
        from neurofold.api.tables import held_out_table

        return held_out_table(*self._origin())

    @cached_property
    def features(self) -> pd.DataFrame:
        """What the model's extractors give, with a row per recording, or per segment or spectrum."""
        from neurofold.api.tables import feature_table

        return feature_table(*self._origin())

    def _origin(self) -> tuple[Workspace, Cohort]:
        if self._cohort is None:
            raise InputError(self.model, "this result does not know its cohort", "Get it from neurofold.run.")
        return Workspace(self.workspace), self._cohort

    @property
    def metrics(self) -> pd.DataFrame:
        """The figures of the uncalibrated scores: a row per level, from fine to coarse."""
        table = pd.DataFrame(self._document["metrics"], dtype=float).T
        return table.rename_axis(index="level", columns="uncalibrated scores")

    @property
    def answers(self) -> pd.DataFrame:
        """The same for the calibrated answers, which are what `predict` gives. Quote these accuracies."""
        found = {level: one["metrics"] for level, one in self._document["answers"].items()}
        return pd.DataFrame(found, dtype=float).T.rename_axis("level")

    @property
    def intervals(self) -> pd.DataFrame:
        """The 95% intervals of `metrics`: `low` and `high`, by level and metric."""
        levels = self._document["intervals"].items()
        rows = [(level, name, *bounds) for level, found in levels for name, bounds in found.items()]
        return pd.DataFrame(rows, columns=["level", "metric", "low", "high"]).set_index(["level", "metric"])

    @property
    def positive_class(self) -> str | None:
        """Of two classes, the one that sensitivity, precision and F1 are of."""
        return self._document["positive_class"]

    def _title(self) -> str:
        other = "pending" if self.pending else "not champion"
        status = "champion" if self.promoted else other
        simulated = " on simulated data" if self._document["simulated"] else ""
        return f"{self.model}, {status}. Held-out results{simulated}"

    def _figures(self) -> pd.DataFrame:
        main, *others = self._document["target"]["metrics"]
        given = self.answers if self._document["answers"] else self.metrics
        return self.metrics[[main]].join(given[others]).rename_axis(columns=None).round(3)

    def __repr__(self) -> str:
        warnings = [f"Warning: {warning.message}" for warning in self.warnings]
        return "\n".join([self._title(), self._figures().to_string(), *warnings, f"Report: {self.report}"])

    def _repr_html_(self) -> str:
        parts = [f"<p><b>{escape(self._title())}</b></p>", self._figures().to_html()]
        parts += [f"<p>Warning: {escape(warning.message)}</p>" for warning in self.warnings]
        if self.report.exists():
            page = escape(self.report.read_text(encoding="utf-8"))
            parts.append(
                f'<iframe title="Report" sandbox width="100%" height="600" srcdoc="{page}"></iframe>'
            )
        return "\n".join(parts)


def run(
    study: Location | Study,
    data: Location | pd.DataFrame | None = None,
    *,
    workspace: Location | None = None,
    overrides: Mapping[str, Any] | None = None,
    progress: bool = True,
    target: str | None = None,
    event: str | None = None,
) -> Result:
    """Validate, preprocess, train, evaluate and register, doing only what the workspace lacks.

    `study` is a preset's name, a study file or a Study. `data` is what `--data` takes, or a manifest as a
    DataFrame whose paths start from the current folder. `overrides` maps dotted keys to values. `target`
    is the manifest's column to predict, if that is not `label`. With `event`, it is a time, and that column
    says whether the event came then.
    """
    with _opened(study, data, workspace, overrides, progress, target, event) as (loaded, place):
        return Result(place.location, *rerun_with_cohort(loaded, place))


def compare(
    study: Location | Study,
    data: Location | pd.DataFrame | None = None,
    *,
    variants: Mapping[str, Mapping[str, Any]] | Sequence[str] = (),
    repeats: int = 1,
    lengths_s: Sequence[float] = (),
    workspace: Location | None = None,
    overrides: Mapping[str, Any] | None = None,
    progress: bool = True,
    target: str | None = None,
    event: str | None = None,
) -> "Comparison":
    """Test the study and its variants on the same folds, with `repeats` seeds. Nothing is registered.

    `variants` maps names to the dotted keys that differ, or lists what `--variant` takes; by default they are
    the study's own. `lengths_s` are the times to pool over. The other arguments are those of `run`.
    """
    # A run that is up to date has no need of the charts and MLflow, which this step imports.
    from neurofold.steps import compare as step

    with _opened(study, data, workspace, overrides, progress, target, event) as (loaded, place):
        if not isinstance(variants, Mapping):
            variants = step.parse_variants(loaded, [variants] if isinstance(variants, str) else variants)
        return step.compare(loaded, place, variants, repeats, list(lengths_s))


@contextmanager
def _opened(
    study: Location | Study,
    data: Location | pd.DataFrame | None,
    workspace: Location | None,
    overrides: Mapping[str, Any] | None,
    progress: bool,
    target: str | None,
    event: str | None,
) -> Iterator[tuple[Study, Workspace]]:
    place = open_workspace(workspace)
    loaded = study if isinstance(study, Study) else load_study(os.fspath(study))
    keys: dict[str, Any] = {}
    if isinstance(data, pd.DataFrame):
        keys = {"data.path": stored_manifest(data, place), "data.root": str(Path.cwd())}
        origin = folder_of(data)
    elif data is not None:
        keys["data.path"] = origin = absolute(os.fspath(data), Path())
    if keys and study in preset_names():
        keys["name"] = name_for(loaded.name, origin)
    keys |= overrides or {}
    if target is not None:
        keys["target.column"] = target
        if study in preset_names() and "name" not in (overrides or {}):
            keys["name"] = name_with_target(keys.get("name", loaded.name), target)
    if event is not None:
        keys["target.event"] = event
    with shown_progress(progress):
        try:
            yield changed(loaded, keys), place
        except InputError as error:
            if "data.root" in keys and error.source == keys["data.path"]:
                raise InputError("the DataFrame", error.cause, error.remedy) from None
            raise


@contextmanager
def shown_progress(wanted: bool) -> Iterator[None]:
    """A line for each step, on stderr."""
    with ExitStack() as stack, explaining_imports("training or adapting"):
        if wanted:
            stack.callback(CONSOLE.reset, CONSOLE.set(Console(stderr=True, force_jupyter=False)))
        yield


def stored_manifest(frame: pd.DataFrame, workspace: Workspace) -> str:
    """In the workspace, since Ray's workers read a table of spectra themselves."""
    with workspace.scratch() as scratch:
        written = write_manifest(frame, scratch)
        key = checksum(written)[:24]
        while workspace.fetch("manifests", key) is None:
            with workspace.publish("manifests", key) as folder:
                (folder / MANIFEST).write_bytes(written.read_bytes())
    return workspace.address("manifests", key, MANIFEST)


def folder_of(frame: pd.DataFrame) -> str:
    """The one that holds all its recordings."""
    folders = [Path(str(path)).absolute().parent for path in frame.get("path", pd.Series()).dropna()]
    return os.path.commonpath(folders or [Path.cwd()])
