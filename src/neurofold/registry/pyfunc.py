"""What `mlflow.pyfunc.load_model` gives for one of our models."""

import binascii
import os
from collections.abc import Collection
from functools import partial
from numbers import Number
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from neurofold.data.manifests.entry import Entry
from neurofold.data.manifests.inputs import entries_of
from neurofold.electrodes.caps import CAPS, cap_named
from neurofold.errors import InputError
from neurofold.prediction.covariates import in_request, with_covariates
from neurofold.prediction.diagnose import Diagnosis
from neurofold.prediction.logged import CASE, with_case
from neurofold.prediction.received import Received, companions_of, read_upload
from neurofold.readers.formats import is_recording
from neurofold.readers.recording import Hints
from neurofold.registry.package import Package

SERVING = ("NEUROFOLD_SERVING", "__pyfunc_model_path__")
"""Set by `neurofold serve` and by MLflow's own server. A remote caller must not name our files."""
COLUMNS = ["path", "label", "answer", "uncertain", "probabilities", "warnings", "error"]
NUMBERS = ("rate_hz", "spectrometer_mhz", "bandwidth_hz")
READ = ("path", "name", "content", "unit", "positions", CASE, *NUMBERS)


class FileModel:
    """Takes raw files: a path, a list of them, or a table with `path`, or with `name` and `content`.

    `content` is bytes or base64. Optional columns: rate_hz, unit, spectrometer_mhz, bandwidth_hz, and a cap's
    name as positions. A model with covariates needs a column for each, where null is an unknown value.
    Returns a row per recording: path, label, answer, uncertain, probabilities, warnings and error. A model of
    a number adds value and interval, one of a course values and mean_value, one of a time to an event risk,
    survival and median, and a detector of intervals events and events_per_day.
    """

    def __init__(self, package: Package) -> None:
        self.package = package

    def predict(self, model_input: Any, params: dict[str, Any] | None = None) -> pd.DataFrame:
        """Diagnose the files."""
        with TemporaryDirectory(prefix="neurofold-") as folder:
            entries = entries_in(model_input, Path(folder), self.package.trained.info.study.covariates)
            with self.package.diagnosing(entries) as diagnoses:
                items = [item_of(diagnosis, Path(folder)) for diagnosis in diagnoses]
        own = dict.fromkeys(key for diagnosis in diagnoses for key in diagnosis.values)
        return pd.DataFrame(items, columns=[*COLUMNS, *own], dtype=object)


def item_of(diagnosis: Diagnosis, folder: Path) -> dict[str, Any]:
    """An answer as JSON, without the folder in which uploads were saved."""
    item, prefix = diagnosis.to_json(), f"{folder}{os.sep}"
    error = item["error"].replace(prefix, "") if "error" in item else None
    return item | {"path": item["path"].removeprefix(prefix), "error": error}


def _rows(given: Any, covariates: Collection[str]) -> list[dict[str, Any]]:
    if isinstance(given, dict):
        given = {key: _plain(column) for key, column in given.items()}
        is_table = all(pd.api.types.is_list_like(column) for column in given.values())
        given = pd.DataFrame(given, dtype=object) if is_table else [given]  # Its own strings would be copies.
    items = given.to_dict("records") if isinstance(given, pd.DataFrame) else _plain(given)
    rows = [
        item if isinstance(item, dict) else {"path": item}
        for item in (items if pd.api.types.is_list_like(items) else [items])
    ]
    return [_cells(row, covariates) for row in rows]


def _plain(value: Any) -> Any:
    """An array of one column is a list. MLflow's server makes an array even of a single value."""
    if not isinstance(value, np.ndarray):
        return value
    if value.ndim > 1 and value.size != len(value):
        raise _not_files()
    return value.item() if value.ndim == 0 else value.ravel().tolist()


def _cells(row: dict[str, Any], covariates: Collection[str]) -> dict[str, Any]:
    """Those that we read, and that have a value. A covariate may have none."""
    cells = {key: _plain(row[key]) for key in READ if key in row}
    if any(pd.api.types.is_list_like(value) and not isinstance(value, bytearray) for value in cells.values()):
        raise _not_files()
    cells = {key: value for key, value in cells.items() if not pd.isna(value)}
    if isinstance(cells.get("path"), Number):
        raise _not_files()
    named = {in_request(str(key), covariates): _plain(value) for key, value in row.items() if key not in READ}
    return cells | {"covariates": {name: value for name, value in named.items() if name}}


def _not_files() -> InputError:
    remedy = "Save each recording, as .npy if need be, and give its `path`, or its `name` and `content`."
    return InputError("request", "the model takes files, not arrays of samples", remedy)


def entries_in(model_input: Any, folder: Path, covariates: Collection[str] = ()) -> list[Entry]:
    """The recordings in what `FileModel` takes. Those given as bytes are saved in the folder."""
    received = received_in(model_input, folder, covariates)
    if received.faults:
        raise received.faults[0]
    return received.entries


def received_in(model_input: Any, folder: Path, covariates: Collection[str] = ()) -> Received:
    """The same, with a file's fault in the place of its recording, and with the companions."""
    items: list[Entry | InputError] = []
    uploads: list[tuple[Path | InputError, Hints, dict[str, Any]]] = []
    for row in _rows(model_input, covariates):
        numbers: dict[str, Any] = {key: float(row[key]) for key in NUMBERS if key in row}
        hints = Hints(unit=row.get("unit"), positions=cap_in(row.get("positions")), **numbers)
        if "content" in row and "name" in row:
            uploads.append((_saved(str(row["name"]), row["content"], folder), hints, row))
        elif "path" in row and not any(map(os.environ.get, SERVING)):
            items += with_covariates(entries_of(str(row["path"]), hints), row["covariates"])
        else:
            raise InputError(
                "request",
                "a row needs `name` and `content`; a server opens no path",
                "Send the file's bytes in base64.",
            )
    companions = {
        str(path): [part for part in companions_of(path) if not is_recording(part.name)]
        for path, _, _ in uploads
        if isinstance(path, Path)
    }
    parts = {part for own in companions.values() for part in own}
    for saved, hints, row in uploads:
        if isinstance(saved, InputError):
            items.append(saved)
        elif saved not in parts:
            own = read_upload(saved, hints).changed(partial(with_case, case=str(row.get(CASE, ""))))
            items += own.changed(partial(with_covariates, given=row["covariates"])).items
    return Received(items, companions)


def cap_in(field: object) -> str | None:
    """The cap that a request names. A caller's table comes as a companion file, and never by its path."""
    if field and not cap_named(str(field)):
        remedy = f"Name one of {', '.join(CAPS)}, or send a table as NAME_electrodes.tsv with the recording."
        raise InputError("positions", f"{str(field)[:60]!r} is no known cap", remedy)
    return cap_named(str(field))


def place_for(name: str, folder: Path) -> Path:
    """Where to save an upload: always within the folder, and never over another."""
    path = folder / PurePosixPath(name.replace("\\", "/")).name
    if "\0" in name or len(path.name.encode()) > 255 or path.exists():
        raise InputError(
            name, "is not a usable name, or is given twice", "Give each file its own name and suffix."
        )
    return path


def _saved(name: str, content: Any, folder: Path) -> Path | InputError:
    try:
        path = place_for(name, folder)
        is_raw = isinstance(content, bytes | bytearray)
        path.write_bytes(content if is_raw else binascii.a2b_base64(content, strict_mode=True))
    except InputError as error:
        return error
    except (binascii.Error, TypeError, ValueError):
        return InputError(name, "its content is not base64", "Encode the file's bytes in base64.")
    return path
