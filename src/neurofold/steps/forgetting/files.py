"""Reading whom a file lists, and taking a subject out of it. A file is known by its suffix alone."""

import csv
import gzip
import io
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import pandas as pd
import yaml

from neurofold.steps.forgetting.subject import Subject
from neurofold.storage.roster import Listed

TABLES = (".csv", ".tsv")
LISTINGS = (*TABLES, ".json")
"""Those that may say whose a recording is."""
PICTURES = (".html", ".svg", ".png", ".pdf")
"""They may show a subject's signal without their name, and cannot be edited."""
READABLE = (*LISTINGS, ".parquet", ".yaml", ".jsonl", ".gz", ".md", ".txt", ".log", ".html", ".svg")
NAMING_KEY = re.compile(r"(\w+_)?subjects?|case|left_out")
EMBEDDED = re.compile(r"base64,[\w+/=]+")
UNPARSED = (ValueError, OSError, EOFError, csv.Error, yaml.YAMLError)


def listed_in(name: str, content: bytes, cohort: str) -> list[Listed]:
    """The recordings of a file's rows, or of its objects, that have a `subject`."""
    rows: list[Mapping[str, Any]] = []
    if name.endswith(LISTINGS) and b"subject" in content:
        with suppress(*UNPARSED):
            if name.endswith(TABLES):
                header, *lines = _rows(name, _text(content))
                rows = [dict(zip(header, map(_unguarded, line), strict=False)) for line in lines]
            else:
                rows = list(_objects(json.loads(content)))
    rows = [row for row in rows if isinstance(row.get("subject"), str)]
    keys = (("recording", "name"), ("path",), ("content_hash",), ("signal_hash", "signal"))
    found = {(_first(row, "subject"), *(_first(row, *one) for one in keys)) for row in rows}
    return [
        Listed(
            subject=subject or name,
            name=name,
            location=path,
            cohort=cohort,
            content_hash=digest,
            signal_hashes=(signal,) if signal else (),
        )
        for subject, name, path, digest, signal in found
        if subject or name
    ]


def holds(name: str, content: bytes, subject: Subject) -> bool:
    """Whether a file names them, or has one of their hashes."""
    if name.endswith(PICTURES):
        content = _bytes(EMBEDDED.sub("", _text(content)))
    return without(name, content, subject) != content


def without(name: str, content: bytes, subject: Subject) -> bytes:
    """A file less their rows, with their names blanked in the rest. One without them stays as it is."""
    with suppress(*UNPARSED):  # A damaged file is taken for text.
        if name.endswith(".parquet"):
            return _parquet(content, subject)
        if name.endswith(".gz"):
            inner = gzip.decompress(content)
            edited = without(name.removesuffix(".gz"), inner, subject)
            return content if edited == inner else gzip.compress(edited)
        if not subject.may_be_in(text := _text(content)):
            return content
        if name.endswith(TABLES):
            return _bytes(_table(name, text, subject))
        if name.endswith(".jsonl"):
            return b"\n".join(without(".json", line, subject) for line in content.split(b"\n"))
        if name.endswith((".json", ".yaml")):
            is_json = name.endswith(".json")
            value = json.loads(text) if is_json else yaml.safe_load(text)
            edited = pruned(value, subject)
            if json.dumps(edited, default=str) == json.dumps(
                value, default=str
            ):  # NaN is not equal to itself.
                return content
            return _bytes(json.dumps(edited) if is_json else yaml.safe_dump(edited, sort_keys=False))
    return _bytes(subject.blanked(_text(content), loosely=name.endswith(".log")))


def pruned(value: Any, subject: Subject, key: str = "") -> Any:
    """Plain values less the items and keys that are theirs. `key` is the one that the value stands under."""
    if isinstance(value, dict):
        kept = {name: one for name, one in value.items() if not _is_theirs(name, subject, key)}
        return {_blanked_key(name, subject): pruned(one, subject, str(name)) for name, one in kept.items()}
    if isinstance(value, list):
        return [pruned(one, subject, key) for one in value if not _is_theirs(one, subject, key)]
    if isinstance(value, str):
        return subject.blanked(value, loosely=key == "message" or bool(NAMING_KEY.fullmatch(key)))
    return value


def _blanked_key(name: Any, subject: Subject) -> Any:
    return subject.blanked(name) if isinstance(name, str) else name


def _is_theirs(value: Any, subject: Subject, key: str) -> bool:
    if isinstance(value, dict):
        owner = value.get("subject")
        if isinstance(owner, str) and owner:
            return owner in subject.ids
        return any(
            isinstance(one, str) and _is_theirs(one, subject, str(name)) for name, one in value.items()
        )
    if not isinstance(value, str):
        return False
    is_id = value in (subject.cases if key == "case" else subject.ids)
    return subject.is_named_by(value) or (is_id and bool(NAMING_KEY.fullmatch(key)))


def _table(name: str, text: str, subject: Subject) -> str:
    header, *rows = before = _rows(name, text)
    # A column may be that of a class called `case`, or a count of `subjects`.
    keys = ["subject" if column.lower() == "subject" else str(i) for i, column in enumerate(header)]
    kept = [r for r in rows if not _is_theirs(dict(zip(keys, map(_unguarded, r), strict=False)), subject, "")]
    after = [header, *kept]
    if subject.may_be_in("\n".join(map(",".join, after))):
        blanked = {cell: subject.blanked(cell) for cell in {cell for row in after for cell in row}}
        after = [[blanked[cell] for cell in row] for row in after]
    if after == before:
        return text
    written = io.StringIO()
    csv.writer(written, delimiter=_delimiter(name), lineterminator="\n").writerows(after)
    return written.getvalue()


def _parquet(content: bytes, subject: Subject) -> bytes:
    table = pd.read_parquet(io.BytesIO(content))
    theirs, is_named = pd.Series(False, table.index), False
    for column in table.select_dtypes(exclude=["number", "bool"]):
        cells = table[column]
        # A category may be stored that no row has.
        values = cells.cat.categories if cells.dtype == "category" else cells.astype(str).unique()
        if own := [value for value in values if _is_theirs(value, subject, str(column))]:
            theirs, is_named = theirs | cells.isin(own), True
    return rows_as_parquet(table[~theirs]) if is_named else content


def rows_as_parquet(table: pd.DataFrame) -> bytes:
    """With nothing of the rows that were left out."""
    used = {name: table[name].cat.remove_unused_categories() for name in table.select_dtypes("category")}
    return table.assign(**used).to_parquet(index=False)


def _rows(name: str, text: str) -> list[list[str]]:
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=_delimiter(name)))


def _delimiter(name: str) -> str:
    return "\t" if name.endswith(".tsv") else ","


def _unguarded(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from taking it for a formula."""
    return re.sub(r"^'(?=[=+@-])", "", cell) if cell.startswith("'") else cell


def _objects(value: Any) -> Iterator[Mapping[str, Any]]:
    if isinstance(value, dict):
        yield value
        value = list(value.values())
    for one in value if isinstance(value, list) else ():
        yield from _objects(one)


def _first(row: Mapping[str, Any], *keys: str) -> str:
    return next((row[key] for key in keys if isinstance(row.get(key), str) and row[key]), "")


def _text(content: bytes) -> str:
    return content.decode(errors="surrogateescape")


def _bytes(text: str) -> bytes:
    return text.encode(errors="surrogateescape")
