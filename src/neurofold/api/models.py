"""Using a model from Python."""

import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, TypeAlias

import pandas as pd

from neurofold.api.inputs import Location, open_workspace, write_manifest
from neurofold.data.manifests.entry import Entry
from neurofold.data.manifests.inputs import entries_and_doubts
from neurofold.data.manifests.positions import positions_hint
from neurofold.data.manifests.read import read_manifest
from neurofold.errors import InputError
from neurofold.readers.eeg.mne_raw import from_raw, is_raw
from neurofold.readers.recording import Hints
from neurofold.registry.opening import OpenedModel, open_model
from neurofold.steps.predict import predict_entries
from neurofold.study.schema import Study

if TYPE_CHECKING:
    from mne.io import BaseRaw

Recordings: TypeAlias = "Location | BaseRaw | pd.DataFrame | Iterable[Location | BaseRaw]"


@dataclass(frozen=True, repr=False)
class Predictor:
    """A model version, which takes raw recordings."""

    _opened: OpenedModel = field(repr=False)

    @property
    def name(self) -> str:
        """The registered model's name."""
        return self._opened.name

    @property
    def version(self) -> int:
        """The version's number."""
        return self._opened.version

    @property
    def classes(self) -> tuple[str, ...]:
        """The labels that it tells apart."""
        return self._opened.package.trained.info.classes

    @property
    def study(self) -> Study:
        """The study that made it, with every `auto` resolved."""
        return self._opened.package.trained.info.study

    @property
    def card(self) -> str:
        """Its model card, in Markdown."""
        return self._opened.card

    def predict(
        self,
        recordings: Recordings,
        *,
        out: Location | None = None,
        rate_hz: float | None = None,
        unit: str | None = None,
        spectrometer_mhz: float | None = None,
        bandwidth_hz: float | None = None,
        positions: Location | None = None,
        covariates: Mapping[str, object] | None = None,
    ) -> pd.DataFrame:
        """A row per answer: path, subject, label, answer, uncertain, p_CLASS, ..., warnings and error.

        It takes a file, a folder, a manifest (also as a DataFrame), an `mne.io.Raw`, or a list of those. A
        recording that is refused has its `error`; if all are, that is raised. Tables and pages go to the
        folder `out`. `covariates` are one subject's, for a model that takes any; None is an unknown value.
        The other keywords are for files that do not store them.
        """
        hints = Hints(
            rate_hz, unit, spectrometer_mhz, bandwidth_hz, positions_hint(os.fspath(positions or ""))
        )
        with TemporaryDirectory(prefix="neurofold-") as scratch:
            entries = _entries(recordings, hints, Path(scratch))
            result = predict_entries(self._opened, entries, Path(out) if out else None, covariates=covariates)
        for notice in result.notices:
            warnings.warn(notice.message, stacklevel=2)
        diagnoses = result.diagnoses
        errors = [one.error for one in diagnoses if one.error]
        if errors and len(errors) == len(diagnoses):
            raise errors[0] if len(errors) == 1 else InputError.listing("predict", errors, "None was scored.")
        rows = [
            one.to_json()
            | {"subject": one.entry.subject, "warnings": [asdict(notice) for notice in one.notices]}
            | {f"p_{name}": value for name, value in one.probabilities.items()}
            for one in diagnoses
        ]
        first = ["path", "subject", "label", "answer", "uncertain", *(f"p_{name}" for name in self.classes)]
        last = ["warnings", "error"]
        own = dict.fromkeys(key for row in rows for key in row if key not in {*first, *last, "probabilities"})
        table = pd.DataFrame(rows, columns=[*first, *own, *last])
        return table.assign(predicted_class=table["label"]) if self.classes else table

    def __repr__(self) -> str:
        predicted = ", ".join(self.classes) or self.study.target.label
        return f"<neurofold model {self.name}/{self.version}: {predicted}>"

    def _repr_markdown_(self) -> str:
        return self.card


def load(model: Location, *, workspace: Location | None = None) -> Predictor:
    """NAME (its champion), NAME@ALIAS or NAME/VERSION in a workspace, or a file from `neurofold export`."""
    opened = open_model(os.fspath(model), open_workspace(workspace))
    _ = opened.package  # A damaged model fails here, and not at its first use.
    return Predictor(opened)


def _entries(given: Recordings, hints: Hints, scratch: Path, place: str = "") -> list[Entry]:
    if isinstance(given, str | os.PathLike):
        entries, doubts = entries_and_doubts(os.fspath(given), hints)
        for doubt in doubts:
            warnings.warn(doubt.message, stacklevel=3)
        return entries
    if isinstance(given, pd.DataFrame):
        folder = scratch / f"table{place}"
        folder.mkdir()
        manifest = read_manifest(str(write_manifest(given, folder)), hints=hints, root=str(Path.cwd()))
        return list(manifest.entries)
    if is_raw(given):
        name = f"raw{place}"
        return [Entry(name, name, hints=hints, content=from_raw(given, hints))]
    if not isinstance(given, Iterable) or isinstance(given, bytes) or hasattr(given, "shape"):
        remedy = "Give paths, a manifest or an mne.io.Raw; mne.io.RawArray makes one of an array."
        raise InputError("predict", f"cannot take a {type(given).__name__}", remedy)
    return [
        entry for i, one in enumerate(given, 1) for entry in _entries(one, hints, scratch, f"{place}-{i}")
    ]
