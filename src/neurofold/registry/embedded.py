"""The embedded store's tables, reached with sqlite3: importing MLflow takes seconds."""

import shutil
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from urllib.parse import urlsplit
from urllib.request import url2pathname

from neurofold.errors import InputError, NeurofoldError, ServiceError
from neurofold.registry.files import DATA, is_intact
from neurofold.registry.references import RUN_FIRST, UNKNOWN_NAME, Reference, require_known, require_ours
from neurofold.storage.access import disk_errors, disk_full

DATABASE, ARTIFACTS = "mlflow.db", "mlartifacts"
ADDRESSES = {
    "experiments": ("artifact_location",),
    "runs": ("artifact_uri",),
    "model_versions": ("source", "storage_location"),
    "logged_models": ("artifact_location",),
}
"""The columns in which MLflow keeps absolute addresses of files."""
FIXED_TEXT = {"params": "value", "datasets": "dataset_source", "model_version_tags": "value"}
"""The last for the tags of deleted versions."""
BUSY_S = 60
REMEDIES = {
    sqlite3.SQLITE_BUSY: "Close the program that holds it, and run the same command again.",
    sqlite3.SQLITE_READONLY: "Get the right to write to it and its folder, or work on a copy.",
    sqlite3.SQLITE_CORRUPT: "Restore it from a backup.",
    sqlite3.SQLITE_NOTADB: "Restore it from a backup.",
}


def _connect(database: Path, mode: str) -> "closing[sqlite3.Connection]":
    return closing(sqlite3.connect(f"{database.as_uri()}?mode={mode}", uri=True, timeout=BUSY_S))


@contextmanager
def explained(database: Path) -> Iterator[None]:
    """Name the cause of a failure of SQLite, which MLflow and SQLAlchemy wrap in their own errors and SQL."""
    try:
        with disk_errors(database.parent):
            yield
    except NeurofoldError:
        raise
    except Exception as error:
        cause: BaseException | None = error
        while cause and not isinstance(cause, sqlite3.Error):
            cause = cause.__cause__
        if cause is None:
            raise
        code = getattr(cause, "sqlite_errorcode", 0) & 0xFF
        if code == sqlite3.SQLITE_FULL:
            raise disk_full(database.parent) from None
        if code in (sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CANTOPEN):
            _try_growing(database)
        remedy = REMEDIES.get(code, "Check that it is whole and can be written to.")
        raise ServiceError(f"MLflow's database {database} failed: {cause}. {remedy}") from None


def _try_growing(database: Path) -> None:
    """SQLite does not tell a quota, a size limit or a lack of inodes from a broken disk. A write does."""
    with disk_errors(database.parent), TemporaryFile(dir=database.parent) as file:
        file.seek(database.stat().st_size if database.exists() else 0)
        file.write(bytes(1 << 16))


def find_stored(folder: Path, wanted: Reference) -> tuple[int, Path] | None:
    """A version's number and its folder in this workspace; None if only MLflow's client can tell."""
    if not (folder / DATABASE).exists():  # Its disk may only be away, so the model is not known to be gone.
        raise InputError(wanted.name, UNKNOWN_NAME, RUN_FIRST)
    name = (wanted.name,)
    try:
        with _connect(folder / DATABASE, "ro") as db:
            db.execute("BEGIN")  # One state of the store for all that follows.
            names = [row[0] for row in db.execute("SELECT name FROM registered_models")]
            rows = db.execute(
                "SELECT version, run_id, coalesce(storage_location, source) FROM model_versions "
                "WHERE name = ? AND current_stage != 'Deleted_Internal' ORDER BY version",
                name,
            )
            versions = {str(number): (run_id, source) for number, run_id, source in rows}
            aliases = dict(
                db.execute("SELECT alias, version FROM registered_model_aliases WHERE name = ?", name)
            )
            number = wanted.number or str(aliases.get(wanted.alias))
            query = "SELECT key, value FROM model_version_tags WHERE name = ? AND version = ?"
            tags = dict(db.execute(query, (*name, number)))
    except sqlite3.Error:
        return None
    require_known(wanted.name, [known for known in names if not known.endswith(" lock")])
    if number not in versions:
        raise wanted.absent(list(versions))
    require_ours(wanted.name, number, tags)
    run_id, source = map(str, versions[number])
    place = folder / ARTIFACTS / run_id / "artifacts" / source.rpartition("/")[2]
    return (int(number), place) if place.is_dir() else None


def has_intact_version(folder: Path, name: str, number: int) -> bool:
    """Whether this workspace holds the version's files, and they pass their checksums."""
    stored = find_stored(folder, Reference.parse(f"{name}/{number}"))
    return stored is not None and is_intact(stored[1] / DATA)


def rewrite(database: Path, edit: Callable[[str], str]) -> None:
    """Edit the text that MLflow's client cannot change, and leave nothing of what was ever deleted.

    SQLite keeps old rows in its free pages and its write-ahead log.
    """
    with explained(database), _connect(database, "rw") as db:
        with db:
            for table, column in FIXED_TEXT.items():
                for (text,) in db.execute(f"SELECT DISTINCT {column} FROM {table}").fetchall():
                    if text and (edited := edit(text)) != text:
                        db.execute(f"UPDATE {table} SET {column} = ? WHERE {column} = ?", (edited, text))
        db.execute("VACUUM")
        db.execute("PRAGMA wal_checkpoint(TRUNCATE)")


def rehome(folder: Path) -> None:
    """Point a moved or copied store at the files beside it. One that is at home is only read."""
    database, home = folder / DATABASE, (folder / ARTIFACTS).as_uri()
    if not database.exists():
        return
    with explained(database):
        with _connect(database, "rw") as db:
            columns = {
                table: {row[1] for row in db.execute(f"PRAGMA table_info({table})")} for table in ADDRESSES
            }
            if not columns["experiments"]:
                return
            query = "SELECT DISTINCT artifact_location FROM experiments WHERE artifact_location GLOB ?"
            former = {row[0] for row in db.execute(query, (f"file:*/{ARTIFACTS}",))} - {home}
        if not former:
            return
        if database.stat().st_nlink > 1:  # A copy made of hard links shares this file with the original.
            Path(shutil.copy(database, folder / "mlflow.copy")).replace(database)
        with _connect(database, "rw") as db, db:
            for old in former:
                _replace(db, columns, old, home)
            # MLflow gives its Default experiment a place in the folder where the first command ran.
            db.execute(
                "UPDATE experiments SET artifact_location = ? "
                "WHERE experiment_id = 0 AND artifact_location GLOB '*/mlruns/0'",
                (home,),
            )


def _replace(db: sqlite3.Connection, columns: dict[str, set[str]], old: str, home: str) -> None:
    for table, names in ADDRESSES.items():
        for column in columns[table].intersection(names):
            db.execute(
                f"UPDATE {table} SET {column} = :home || substr({column}, length(:old) + 1) "
                f"WHERE substr({column} || '/', 1, length(:old) + 1) = :old || '/'",
                {"old": old, "home": home},
            )
    folders = [str(Path(url2pathname(urlsplit(uri).path)).parent) for uri in (old, home)]
    db.execute("UPDATE tags SET value = replace(value, ?, ?) WHERE key = 'failure'", folders)
