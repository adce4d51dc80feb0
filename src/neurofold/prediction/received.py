"""What a request's files turn out to be. Each is accounted for, and one's fault is no other's."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from neurofold.data.manifests.entry import Entry
from neurofold.data.manifests.inputs import entries_of
from neurofold.errors import InputError
from neurofold.readers.formats import sidecars
from neurofold.readers.recording import Hints


@dataclass(frozen=True)
class Received:
    """`items` each get an answer or a refusal. `skipped` are the files that are neither, nor companions."""

    items: list[Entry | InputError]
    companions: dict[str, list[Path]] = field(default_factory=dict)
    """By their recording's location."""
    skipped: list[InputError] = field(default_factory=list)

    @property
    def entries(self) -> list[Entry]:
        """The recordings."""
        return [item for item in self.items if isinstance(item, Entry)]

    @property
    def faults(self) -> list[InputError]:
        """Of the files that did not get as far as being read."""
        return [item for item in self.items if isinstance(item, InputError)]

    def changed(self, change: Callable[[list[Entry]], Iterable[Entry]]) -> "Received":
        """With each recording replaced by what `change` makes of it among the others."""
        new = iter(change(self.entries))
        return replace(self, items=[next(new) if isinstance(item, Entry) else item for item in self.items])


def read_upload(path: Path, hints: Hints) -> Received:
    """The recordings of one file, or its fault."""
    try:
        return Received(list(entries_of(str(path), hints, follow_manifests=False)))
    except InputError as error:
        return Received([InputError(path, error.cause, error.remedy)])


def companions_of(path: Path) -> list[Path]:
    """None if that cannot be told. Reading it will say why."""
    with suppress(InputError):
        return sidecars(path)
    return []
