"""The covariates that a caller gives with a recording."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from neurofold.data.manifests.entry import Entry
from neurofold.errors import InputError, Notice, suggest
from neurofold.readers.tables.rows import column_name
from neurofold.training.covariates.terms import (
    UNKNOWN,
    Covariate,
    NumberCovariate,
    folded,
    numbers,
    stated,
    words,
)
from neurofold.training.model_info import ModelInfo

FLAG = "--covariate"
PREFIX = "covariate."
"""Lets a request give one that the model that answers does not take, but its shadow may."""
UNUSUAL = 3.5
"""Standard deviations from the training subjects' mean."""


def in_request(field: str, covariates: Collection[str]) -> str | None:
    """The covariate that a request's field gives, if any. `covariates` are the answering model's."""
    name = column_name(field)
    return name.removeprefix(PREFIX) if name in covariates or name.startswith(PREFIX) else None


def with_covariates(entries: Sequence[Entry], given: Mapping[str, Any]) -> list[Entry]:
    """The recordings of one subject, with these values wherever their own table gives none.

    None and NaN state that a value is unknown.
    """
    cells = {column_name(name): UNKNOWN if pd.isna(one) is True else str(one) for name, one in given.items()}
    for name, cell in zip(cells, stated(list(cells.values())), strict=True):
        lacking = {entry.subject for entry in entries if not entry.columns.get(name)} - {None}
        if cell and len(lacking) > 1:
            cause = f"has one value, and the recordings are of {len(lacking)} subjects"
            raise InputError(f"the covariate {name}", cause, f"Give their table a column `{name}` instead.")
        for entry in entries:
            if cell and folded(entry.columns.get(name, "")) not in ("", folded(cell)):
                cause = f"its table has another value for {name} than the one given"
                raise InputError(entry.name, cause, "Give it in one place.")
    return [
        replace(one, columns=one.columns | {k: v for k, v in cells.items() if not one.columns.get(k)})
        for one in entries
    ]


def refuse_others(given: Collection[str], info: ModelInfo) -> None:
    """A value that the model would pass over must not seem to have counted."""
    taken = info.study.covariates
    if others := [name for name in given if column_name(name) not in taken]:
        remedy = suggest(others[0], taken) if taken else "It reads the signal alone, so leave that out."
        raise InputError(f"the model {info.study.name}", f"takes no covariate '{others[0]}'", remedy)


def with_label_as_covariate(entry: Entry, info: ModelInfo) -> Entry:
    """A model of another column may take the diagnosis, which a manifest does not keep among its others."""
    if "label" in info.study.covariates and entry.label:
        return replace(entry, columns={"label": entry.label} | entry.columns)
    return entry


def checked(entry: Entry, info: ModelInfo, notices: list[Notice]) -> dict[str, str | None]:
    """The model's covariates as the entry gives them, None where one is imputed. Warnings join `notices`."""
    covariates = info.covariates.covariates if info.covariates else ()
    if absent := [one for one in covariates if one.name not in entry.columns]:
        flags = " ".join(f"{FLAG} {one.name}={one.example}" for one in absent)
        remedy = (
            f"Give each as a column of the manifest or the request, or like {flags}. "
            f"For a value that is not known, give `{UNKNOWN}`."
        )
        raise InputError(
            entry.location, f"the model also needs {' and '.join(c.name for c in absent)}", remedy
        )
    return {one.name: _value(one, entry, notices) for one in covariates}


def _value(covariate: Covariate, entry: Entry, notices: list[Notice]) -> str | None:
    name, (cell,) = covariate.name, stated([entry.columns[covariate.name]])
    if isinstance(covariate, NumberCovariate):
        if words([cell]):
            remedy = f"Write it like {covariate.example}, or give `{UNKNOWN}`."
            raise InputError(entry.location, f"its {name}, {cell[:40]!r}, is not a number", remedy)
        value = numbers(name, [cell])
        if abs(covariate.places(value).item()) > UNUSUAL:
            usual = f"those of the training subjects, which are around {covariate.example}"
            notices.append(Notice("covariate-unusual", f"Its {name}, {cell}, is far from {usual}. Check it."))
        if not np.isnan(value.item()):
            return cell
    elif covariate.places([cell]).item() >= 0:
        return cell
    elif cell and covariate.shares and not covariate.has_rare:
        remedy = f"Give one of {', '.join(covariate.shares)}, or `{UNKNOWN}`."
        raise InputError(entry.location, f"its {name}, {cell[:40]!r}, did not occur in training", remedy)
    is_rare = cell and not isinstance(covariate, NumberCovariate)
    cause = (
        f"Its {name}, {cell[:40]!r}, was rare or absent in training" if is_rare else f"Its {name} is unknown"
    )
    message = f"{cause}, so the training subjects' average stands in. The answer is less sure than it says."
    notices.append(Notice("covariate-imputed", message))
    return None
