"""Finding a version's recordings where they lie today, and telling whether they are the same."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from neurofold.data.cohort import Cohort, Member
from neurofold.data.manifests.entry import Entry
from neurofold.data.manifests.read import TABLE_SUFFIXES
from neurofold.data.manifests.sources import whole_table
from neurofold.data.validation.facts import spectrum_hash
from neurofold.data.validation.survey import survey
from neurofold.errors import InputError
from neurofold.storage.locations import as_path, beside, reaching
from neurofold.storage.workspace import Workspace
from neurofold.study.schema import Compute, Study


@dataclass(frozen=True)
class Files:
    """The recordings that differ from then, by their names then."""

    missing: dict[str, str] = field(default_factory=dict)
    """Those that are gone or cannot be read, and why."""
    changed: list[str] = field(default_factory=list)
    """Those with other samples."""
    edited: list[str] = field(default_factory=list)
    """Those with the same samples in other bytes, such as another header."""


@dataclass(frozen=True)
class Move:
    """From the folder that a cohort's paths started from, to the one that they start from now."""

    before: str
    after: str

    def of(self, location: str) -> str:
        """Where a file or folder is now. One that lay elsewhere has stayed."""
        if location != self.before and not location.startswith(f"{self.before}/"):
            return location
        return beside(self.after, location.removeprefix(self.before).lstrip("/"))

    def entry(self, entry: Entry) -> Entry:
        """The same for a recording, whose path may also have led out of the folder by `..`."""
        name = entry.file_name
        is_outside = name.startswith("..") and entry.location == beside(self.before, name)
        return replace(entry, location=beside(self.after, name) if is_outside else self.of(entry.location))


def where_now(
    study: Study, folder: str | None, data: str | None, root: str | None
) -> tuple[Move, dict[str, Any]]:
    """How the cohort has moved, and the study's keys for that. `folder` is its former one, if on record."""
    path = str(study.data.path)
    is_table = path.lower().endswith((*TABLE_SUFFIXES, ".mat"))
    before = after = folder or study.data.root or (str(as_path(path).parent) if is_table else path)
    if data:
        with reaching(data):
            given = as_path(data)
            if not given.exists():
                raise InputError(
                    data, "there is no such file or folder", "Give the cohort's folder as --data."
                )
            is_folder = given.is_dir()
        after = data.rstrip("/") if is_folder else str(given.parent)
        path = Move(before, after).of(path) if is_folder else data
    move = Move(before, root or after)
    keys = {"data.path": path, "data.root": root or (study.data.root and after)}
    if study.data.positions:
        keys["data.positions"] = move.of(study.data.positions)
    return move, keys


def find_files(
    members: Sequence[Member], today: Cohort | None, workspace: Workspace, compute: Compute
) -> tuple[tuple[Member, ...], Files]:
    """The members with their former names, rows and labels, and with what their files hold now.

    Today's cohort serves only to find samples under another name.
    """
    others = today.members if today else ()
    named = {member.name: member.entry for member in others}
    signals = {m.facts.signal_hash: m.entry for m in others if not m.facts.is_blank}
    tables = {m.entry.location for m in (*members, *others) if m.entry.rows}
    spectra = {location: _rows_by_hash(location) for location in sorted(tables)}
    as_stored = survey([member.entry for member in members], workspace, compute)
    entries, files = [], Files()
    for member in members:
        entry, facts = member.entry, as_stored.facts.get(member.name)
        if facts and facts.signal_hash == member.facts.signal_hash:
            entries.append(entry)
        elif same := signals.get(member.facts.signal_hash) or _by_spectra(member, spectra):
            entries.append(replace(entry, location=same.location, rows=same.rows))
        elif not entry.rows or as_stored.hashes.get(member.name) == member.content_hash:
            entries.append(entry)
        elif now := named.get(member.name):
            entries.append(replace(entry, location=now.location, rows=now.rows))
        else:  # Its former rows may be another subject's by now.
            files.missing[member.name] = as_stored.faults.get(member.name, "the table lacks its spectra.")
    found, present = survey(entries, workspace, compute), []
    files.missing.update(found.faults)
    former = {member.name: member for member in members}
    for entry in (entry for entry in entries if entry.name in found.facts):
        member, digest, facts = former[entry.name], found.hashes[entry.name], found.facts[entry.name]
        if digest != member.content_hash:
            (files.edited if facts.signal_hash == member.facts.signal_hash else files.changed).append(
                entry.name
            )
        present.append(
            replace(member, entry=entry, content_hash=digest, facts=facts, stamp=found.stamps[entry.name])
        )
    return tuple(present), files


def _rows_by_hash(location: str) -> dict[str, int]:
    try:
        return {spectrum_hash(values): row for row, values in enumerate(whole_table(location).values)}
    except InputError:  # The survey names the fault for each of its recordings.
        return {}


def _by_spectra(member: Member, tables: Mapping[str, Mapping[str, int]]) -> Entry | None:
    """Its rows in a table that has gained or lost some, or was sorted."""
    hashes = member.facts.spectrum_hashes
    for location, rows in tables.items():
        if len(hashes) == len(member.entry.rows or ()) and all(digest in rows for digest in hashes):
            return replace(member.entry, location=location, rows=tuple(rows[digest] for digest in hashes))
    return None
