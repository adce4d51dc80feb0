"""Who is at work in a workspace, on any machine.

Runs and `clean` each put up a sign first and look for the other's second, so they never both go ahead.
"""

import socket
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from neurofold._internal.hashing import hash_of
from neurofold.storage.access import disk_errors, is_held
from neurofold.storage.heartbeat import heartbeat
from neurofold.storage.json_store import JsonStore
from neurofold.storage.workspace import Workspace

SIGNS = "usage/live"
SILENCE_S = 300
"""After how long without a renewal another machine's sign counts as abandoned."""


@contextmanager
def present(
    workspace: Workspace, role: str, what: str, also: Callable[[], None] = lambda: None
) -> Iterator[str]:
    """Keep up a sign, and yield its name. `also` is called whenever it is renewed."""
    store, name = JsonStore(workspace.location), f"{SIGNS}/{role}-{uuid.uuid4().hex}.json"
    sign, lock = {"format": 1, "what": what, "machine": _machine(workspace)}, FileLock(_lock(workspace, name))

    def renew() -> None:
        store.write(name, sign)
        also()

    with disk_errors(workspace.local):
        _lock(workspace, name).parent.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    try:
        store.write(name, sign)
        with heartbeat(renew, SILENCE_S):
            yield name
    finally:
        with suppress(Exception):  # A sign that stays falls silent.
            store.remove([name])
        lock.release()
        _lock(workspace, name).unlink(missing_ok=True)


def others(workspace: Workspace, own: str | None, role: str = "", *, tidy: bool = False) -> list[str]:
    """What the others at work, or those of one role, are doing. `tidy` takes abandoned signs down."""
    store = JsonStore(workspace.location)
    stats = store.under(SIGNS)
    # The storage's own clock, since those of two machines may differ.
    now_s = stats[own].modified_s if own in stats else time.time()
    names = [n for n in stats if n != own and n.startswith(f"{SIGNS}/{role}") and n.endswith(".json")]
    found = []
    for name, sign in store.read(names).items():
        sign = sign if isinstance(sign, dict) else {}
        elsewhere = sign.get("machine") != _machine(workspace)
        if is_held(_lock(workspace, name)) or (elsewhere and now_s - stats[name].modified_s < SILENCE_S):
            found.append(str(sign.get("what", "unknown")))
        elif tidy:
            store.remove([name])
            _lock(workspace, name).unlink(missing_ok=True)
    return sorted(found)


def _lock(workspace: Workspace, sign: str) -> Path:
    return (workspace.local / sign).with_suffix(".lock")


def _machine(workspace: Workspace) -> str:
    """Processes with the same value see each other's lock files, and so know at once of a death."""
    return hash_of(socket.gethostname(), str(workspace.local))
