"""A search of every byte, which shares no code with `forget`."""

import gzip
import io
import re
import sqlite3
import zipfile
from contextlib import closing

import pyarrow.parquet as pq


def contents(name, content):
    """A file's name and bytes, and those of all that is packed in it."""
    yield name, name.encode() + b"\n" + content
    if content.startswith(b"\x1f\x8b"):
        yield from contents(f"{name}!", gzip.decompress(content))
    elif content.startswith(b"PK\x03\x04") and not name.endswith("neurofold.zip"):  # That is our source.
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for inner in archive.namelist():
                yield from contents(f"{name}!{inner}", archive.read(inner))
    elif content.startswith(b"PAR1"):
        table = pq.read_table(io.BytesIO(content))
        stored = [getattr(chunk, "dictionary", chunk) for column in table.columns for chunk in column.chunks]
        yield f"{name}!", repr([one.to_pylist() for one in stored if "string" in str(one.type)]).encode()
    elif content.startswith(b"SQLite format 3"):  # A long value is split between pages.
        with closing(sqlite3.connect(":memory:")) as db:
            db.deserialize(content)
            yield f"{name}!", "\n".join(db.iterdump()).encode()


def files_in(*folders):
    paths = (path for folder in folders for path in sorted(folder.rglob("*")) if path.is_file())
    return {str(path): path.read_bytes() for path in paths}


def search(files, needles):
    """For each needle that is found, the files that have it. Text counts unless a digit follows it."""
    found = {}
    for place, content in (pair for name, raw in files.items() for pair in contents(name, raw)):
        for what, needle in needles.items():
            if isinstance(needle, bytes):
                is_there = needle in content
            else:
                is_there = needle.encode() in content and re.search(
                    rf"{re.escape(needle)}(?!\d)".encode(), content
                )
            if is_there:
                found.setdefault(what, []).append(place)
    return found
