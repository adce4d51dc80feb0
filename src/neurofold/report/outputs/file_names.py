"""Names for the files that `predict` writes, such that none replaces a file about other recordings."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Literal

from filelock import FileLock
from pydantic import BaseModel, ValidationError

from neurofold._internal.hashing import hash_of
from neurofold.data.manifests.entry import Entry
from neurofold.prediction.diagnose import Diagnosis

OWNERS, STEM = ".outputs/owners.json", "predictions"
ANSWERS, ROWS = ".outputs/answers", ".outputs/rows"
"""The saved answers, and each one's rows of a joint table where making them would read its samples again."""


class Claim(BaseModel):
    """The files that share a stem, and a hash for each recording that they are about."""

    names: set[str] = set()
    recordings: set[str] = set()


class Owners(BaseModel):
    """A folder's claims. Their keys are in lower case, since many disks do not tell cases apart."""

    format: Literal[1] = 1
    claims: dict[str, Claim] = {}
    finished: dict[str, str] = {}
    """By a file's name, the `key` of the answer that it was written for."""


def own_files(folder: Path, diagnosis: Diagnosis, *endings: str) -> list[Path]:
    """Where one recording's files go. All of its files in a folder have one stem, which no other's have."""
    stem = free_stem(diagnosis.entry, set())
    return _claim(folder, "own", [(stem, ending) for ending in endings], [diagnosis])


def finished_files(folder: Path, *endings: str) -> dict[str, list[Path]]:
    """By an answer's `key`, its own files with these endings, if all were written and are still there."""
    found = defaultdict(list)
    finished = _read(folder / OWNERS).finished
    for ending in endings:
        for name, key in finished.items():
            if name.endswith(ending) and (folder / name).exists():
                found[key].append(folder / name)
    return {key: paths for key, paths in found.items() if len(paths) == len(endings)}


@contextmanager
def writing_own(folder: Path, diagnosis: Diagnosis, *endings: str) -> Iterator[list[Path]]:
    """`own_files`, which are among the `finished_files` once the block has ended."""
    paths = own_files(folder, diagnosis, *endings)
    yield paths
    if diagnosis.key:
        with locked(folder):
            owners = _read(folder / OWNERS)
            owners.finished |= {path.name: diagnosis.key for path in paths}
            _write(folder, owners)


def joint_files(folder: Path, diagnoses: Sequence[Diagnosis], *names: str) -> list[Path]:
    """Where files about all of a call's recordings go. They replace only those about some of the same."""
    return _claim(folder, "joint", [(Path(name).stem, Path(name).suffix) for name in names], diagnoses)


def written_in(folder: Path) -> set[Path]:
    """The files that earlier calls claimed in a folder, and its tables of answers."""
    if not (folder / OWNERS).parent.is_dir():
        return set()
    names = {name for claim in _read(folder / OWNERS).claims.values() for name in claim.names}
    names |= {path.name for path in folder.iterdir() if re.fullmatch(rf"{STEM}(-\d+)?\.csv", path.name)}
    return {folder.resolve() / name for name in names}


def numbered(stem: str) -> Iterator[str]:
    """STEM, STEM-2, STEM-3, ..."""
    yield stem
    yield from (f"{stem}-{number}" for number in count(2))


def free_stem(entry: Entry, taken: set[str]) -> str:
    """The recording's name without its suffix, safe as a file's, and numbered if it is in `taken` already."""
    base = re.sub(r"[^\w-]+", "-", re.sub(r"(\.\w+)?(\.gz)?$", "", entry.name, count=1))[-60:]
    stem = next(one for one in numbered(base) if one.casefold() not in taken)
    taken.add(stem.casefold())
    return stem


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Several processes may predict into one folder."""
    (folder / OWNERS).parent.mkdir(parents=True, exist_ok=True)
    with FileLock((folder / OWNERS).with_suffix(".lock")):
        yield


def _claim(folder: Path, kind: str, parts: list[tuple[str, str]], about: Sequence[Diagnosis]) -> list[Path]:
    # The path alone would not do: a device may export every patient to the same one.
    recordings = {hash_of(one.full_path, one.signal) for one in about}
    outgrown = {hash_of(one.full_path, signal) for one in about for signal in one.earlier_signals}
    with locked(folder):
        owners = _read(folder / OWNERS)
        for number in numbered(""):
            names = [f"{stem}{number}{ending}" for stem, ending in parts]
            key = f"{kind}/{parts[0][0]}{number}".casefold()
            held = owners.claims.get(key, Claim())
            if not any((folder / name).exists() for name in held.names):
                held = Claim()
            unknown = any((folder / name).exists() for name in set(names) - held.names)
            if held.recordings <= recordings | outgrown and not unknown:
                break
        owners.claims[key] = Claim(names=held.names.union(names), recordings=recordings)
        for name in names:
            owners.finished.pop(name, None)
        _write(folder, owners)
        for name in names:
            (folder / name).touch()
    return [folder / name for name in names]


def _write(folder: Path, owners: Owners) -> None:
    partial = (folder / OWNERS).with_suffix(".tmp")
    partial.write_text(owners.model_dump_json(), encoding="utf-8")
    partial.replace(folder / OWNERS)


def _read(path: Path) -> Owners:
    """Without a record, every file in the folder counts as another recording's."""
    try:
        return Owners.model_validate_json(path.read_bytes())
    except (FileNotFoundError, ValidationError):
        return Owners()
