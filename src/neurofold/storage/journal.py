"""What one process fetches and publishes for a run. Outputs are named `KIND/KEY` here."""

import os
import threading
import uuid
from dataclasses import dataclass, field
from functools import lru_cache

from neurofold.storage.json_store import JsonStore

OPEN = "usage/open"
"""Holds a folder for each run that has not ended, to which every process of that run adds."""


@dataclass(eq=False)
class Journal:
    """The run's own process stores its notes in batches; any other may end unseen, and cannot wait."""

    location: str
    run: str
    owner: int | None = None
    outputs: set[str] = field(default_factory=set)
    _order: list[str] = field(default_factory=list)
    _missed_at: dict[str, int] = field(default_factory=dict)
    _unstored: list[str] = field(default_factory=list)
    _storing: threading.RLock = field(default_factory=threading.RLock)

    def note(self, output: str, *, at_once: bool = False) -> None:
        """That the run uses an output."""
        with self._storing:
            self._order.append(output)
            if output not in self.outputs:
                self.outputs.add(output)
                self._unstored.append(output)
            if at_once or self.owner != os.getpid():
                self.store()

    def miss(self, output: str) -> None:
        """That an output was looked for in vain, and may now be made."""
        self._missed_at[output] = len(self._order)

    def inputs_of(self, output: str) -> set[str]:
        """What was used since it was last missed. A run that reuses it never asks for those."""
        return set(self._order[self._missed_at.pop(output, 0) :]) - {output}

    def store(self) -> None:
        """Add the new notes to the run's folder."""
        with self._storing:
            if self._unstored:
                JsonStore(self.location).write(f"{OPEN}/{self.run}/{uuid.uuid4().hex}.json", self._unstored)
                self._unstored = []


BEGUN: list[Journal] = []
"""The runs under way in this process. A thread cannot tell which it works for, so all of them take note."""


def journals(location: str, sent_by: tuple[str, ...] = ()) -> list[Journal]:
    """Those of a workspace: of the runs begun here, and of those that sent it to this process."""
    begun = {journal.run: journal for journal in list(BEGUN) if journal.location == location}
    return [*begun.values(), *(_visiting(location, run) for run in sent_by if run not in begun)]


@lru_cache(maxsize=16)
def _visiting(location: str, run: str) -> Journal:
    return Journal(location, run)
