"""Whose recordings a workspace has read. Outputs are keyed by content alone, so `forget` needs this to tell.

`rosters/KEY.json` lists the recordings of one manifest. It is no output, and outlasts them.
"""

from collections.abc import Iterable

from pydantic import BaseModel

from neurofold._internal.hashing import hash_of
from neurofold.storage.json_store import JsonStore
from neurofold.storage.workspace import Workspace

FOLDER, FORMAT = "rosters", 1


class Listed(BaseModel, frozen=True):
    """One recording. What is not known of it is empty."""

    subject: str
    """Where the manifest names none, the recording's name."""
    name: str = ""
    location: str = ""
    cohort: str = ""
    """Its manifest, or else whatever listed it."""
    case: str = ""
    """Its pseudonym in a log of answers."""
    content_hash: str = ""
    signal_hashes: tuple[str, ...] = ()


class Roster(BaseModel, frozen=True):
    """What one file holds."""

    format: int = FORMAT
    recordings: tuple[Listed, ...]


def write_roster(workspace: Workspace, recordings: Iterable[Listed]) -> str:
    """Store one, and give its place. The same recordings have the same place."""
    roster = Roster(recordings=tuple(dict.fromkeys(recordings))).model_dump_json().encode()
    name = f"{FOLDER}/{hash_of(roster.decode())}.json"
    JsonStore(workspace.location).write_bytes(name, roster)
    return name


def read_rosters(workspace: Workspace) -> dict[str, Roster]:
    """All, by their places."""
    return JsonStore(workspace.location).records_under(FOLDER, Roster)


def merge_rosters(workspace: Workspace, without: Iterable[Listed] = ()) -> None:
    """Make one of them all, less some recordings. Call it only while no run is under way."""
    store, unwanted = JsonStore(workspace.location), set(without)
    before = store.under(FOLDER).keys()
    rows = [row for _, one in sorted(read_rosters(workspace).items()) for row in one.recordings]
    kept = [row for row in rows if row not in unwanted]
    store.remove(before - {write_roster(workspace, kept) if kept else None})
