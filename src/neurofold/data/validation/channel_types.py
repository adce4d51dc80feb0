"""The types that a table in the manifest's folder declares. They join the study, and so reach prediction."""

from collections.abc import Iterable

from neurofold.data.labelling.channel_table import usual_tables
from neurofold.data.manifests.entry import Manifest
from neurofold.data.validation.facts import Facts
from neurofold.errors import Notice
from neurofold.readers.bids import RECORDING, declared_kind
from neurofold.readers.roles import fits, stated_type
from neurofold.readers.tables.table import Table
from neurofold.study.load import changed
from neurofold.study.schema import Study


def with_declared_types(study: Study, manifest: Manifest) -> Study:
    """The study, with the table's types for the names of which it says nothing itself."""
    own = study.preprocessing.channel_types
    declared: dict[str, str] = {}
    inherit = any(RECORDING.fullmatch(entry.name.rpartition("/")[2]) for entry in manifest.entries)
    for table in usual_tables(manifest.folder) if study.data.modality == "eeg" else ():
        # BIDS's own table reaches its recordings as a sidecar, and yields to those nearer to them.
        if not (inherit and table.source.endswith(".tsv") and not table.find("subject", "path")):
            declared |= _declared(table)
    declared = {name: kind for name, kind in declared.items() if not stated_type(name, own)}
    return changed(study, {"preprocessing.channel_types": declared | own}) if declared else study


def _declared(table: Table) -> dict[str, str]:
    if not table.find("type", "status"):
        return {}
    column = table.find("channel", "name") or "channel"
    table.require(column)
    whose = table.text(table.find("subject", "path") or "subject")
    types: dict[str, str] = {}
    remedy = "Declare what holds for one recording in RECORDING_channels.tsv beside it."
    cells = zip(table.text(column), table.text("type"), table.text("status"), strict=True)
    for row, (name, word, status) in enumerate(cells):
        kind = "bad" if status.lower() == "bad" else declared_kind(word)
        if kind == "bad" and whose[row]:
            raise table.error(
                row, column, "is bad for one subject, and this table's types are for all", remedy
            )
        if name and kind and types.setdefault(name, kind) != kind:
            raise table.error(row, column, f"has the types {types[name]} and {kind}", remedy)
    return types


def idle_types(study: Study, facts: Iterable[Facts]) -> list[Notice]:
    """A warning of the names that have a type and fit no channel."""
    types = study.preprocessing.channel_types
    names = {channel.name for one in facts for channel in one.channels} if types else set()
    idle = [pattern for pattern in types if names and not any(fits(name, pattern) for name in names)]
    message = f"No recording has a channel called {', '.join(idle)}, so the type given to it has no effect."
    return [Notice("channel-types-unused", message)] if idle else []
