"""What `mlflow.pyfunc.load_model` gives for one of our models."""

import base64
import binascii
import os
from contextlib import suppress
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from neurofold.data.manifests.entry import Entry
from neurofold.data.manifests.inputs import entries_of
from neurofold.errors import InputError
from neurofold.prediction.diagnose import diagnosing
from neurofold.readers.formats import is_recording, sidecars
from neurofold.readers.recording import Hints
from neurofold.registry.package import Package

SERVING = ("NEUROFOLD_SERVING", "__pyfunc_model_path__")
"""Set by `neurofold serve` and by MLflow's own server. A remote caller must not name our files."""


class FileModel:
    """Takes raw files: a path, a list of them, or a table with `path`, or with `name` and `content`.

    `content` is bytes or base64. Optional columns: rate_hz, unit, spectrometer_mhz and bandwidth_hz.
    Returns a row per recording: path, label, answer, uncertain, probabilities, warnings and error.
    """

    def __init__(self, package: Package) -> None:
        self.package = package

    def predict(self, model_input: Any, params: dict[str, Any] | None = None) -> pd.DataFrame:
        """Diagnose the files."""
        with TemporaryDirectory(prefix="neurofold-") as folder:
            entries = _entries(_rows(model_input), Path(folder))
            with diagnosing(self.package.trained, entries, self.package.notices) as diagnoses:
                items = [diagnosis.to_json() for diagnosis in diagnoses]
        for item in items:
            item["path"] = item["path"].removeprefix(folder + os.sep)
            item["error"] = item["error"].replace(folder + os.sep, "") if "error" in item else None
        return pd.DataFrame(
            items,
            columns=["path", "label", "answer", "uncertain", "probabilities", "warnings", "error"],
            dtype=object,
        )


def _rows(given: Any) -> list[dict[str, Any]]:
    if isinstance(given, dict):
        given = pd.DataFrame(given) if all(pd.api.types.is_list_like(v) for v in given.values()) else [given]
    items = given.to_dict("records") if isinstance(given, pd.DataFrame) else given
    rows = [
        item if isinstance(item, dict) else {"path": item}
        for item in (items if pd.api.types.is_list_like(items) else [items])
    ]
    return [{key: value for key, value in row.items() if not pd.isna(value)} for row in rows]


def _entries(rows: list[dict[str, Any]], folder: Path) -> list[Entry]:
    entries: list[Entry] = []
    uploads: dict[Path, Hints] = {}
    for row in rows:
        numbers = {
            key: float(row[key]) for key in ("rate_hz", "spectrometer_mhz", "bandwidth_hz") if key in row
        }
        hints = Hints(unit=row.get("unit"), **numbers)
        if "content" in row and "name" in row:
            uploads[_saved(str(row["name"]), row["content"], folder)] = hints
        elif "path" in row and not any(map(os.environ.get, SERVING)):
            entries += entries_of(str(row["path"]), hints)
        else:
            raise InputError(
                "request",
                "a row needs `name` and `content`; a server opens no path",
                "Send the file's bytes in base64.",
            )
    companions = {part for path in uploads for part in _sidecars(path) if not is_recording(part.name)}
    for path, hints in uploads.items():
        if path not in companions:
            entries += entries_of(str(path), hints, follow_manifests=False)
    return entries


def _sidecars(path: Path) -> list[Path]:
    with suppress(InputError):
        return list(sidecars(path))
    return []


def _saved(name: str, content: Any, folder: Path) -> Path:
    path = folder / PurePosixPath(name.replace("\\", "/")).name
    if path.exists() or "\0" in name or len(path.name.encode()) > 255:
        raise InputError(
            name, "is not a usable name, or is given twice", "Give each file its own name and suffix."
        )
    try:
        path.write_bytes(
            content if isinstance(content, bytes | bytearray) else base64.b64decode(content, validate=True)
        )
    except (binascii.Error, TypeError, ValueError):
        raise InputError(name, "its content is not base64", "Encode the file's bytes in base64.") from None
    return path
