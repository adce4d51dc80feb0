"""Start background processes, remember exactly which they are, and stop those and no others."""

import contextlib
import json
import signal
import socket
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import psutil

START_TIMEOUT_S = 300
STOP_TIMEOUT_S = 4


class StackError(Exception):
    """The stack cannot start; the message says why."""


def free_ports(count: int) -> list[int]:
    with contextlib.ExitStack() as held:
        sockets = [held.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [each.getsockname()[1] for each in sockets]


class Processes:
    """The processes recorded in a folder, beside their logs."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._children: list[subprocess.Popen[bytes]] = []

    def start(self, name: str, command: list[str], **options: Any) -> None:
        with (self.folder / f"{name}.log").open("wb") as log:
            child = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True, **options
            )
        self._children.append(child)
        # Ids are reused, so the start time is part of a process's identity.
        record = {"pid": child.pid, "started": psutil.Process(child.pid).create_time()}
        (self.folder / f"{name}.pid").write_text(json.dumps(record))

    def running(self, name: str = "*") -> dict[str, psutil.Process]:
        found = {}
        for file in sorted(self.folder.glob(f"{name}.pid")):
            record = json.loads(file.read_text())
            with contextlib.suppress(psutil.NoSuchProcess):
                process = psutil.Process(record["pid"])
                if abs(process.create_time() - record["started"]) < 2 and _alive(process):
                    found[file.stem] = process
        return found

    def with_descendants(self, name: str = "*") -> list[psutil.Process]:
        roots = self.running(name).values()
        return [each for root in roots for each in (root, *root.children(recursive=True))]

    def wait_for(self, name: str, ready: Callable[[], bool]) -> None:
        deadline = time.monotonic() + START_TIMEOUT_S
        while not ready():
            if name not in self.running() or time.monotonic() > deadline:
                log = self.folder / f"{name}.log"
                raise StackError(f"{name} did not start. The end of {log}:\n{log.read_text()[-3000:]}")
            time.sleep(0.2)

    def stop(self, name: str = "*", grace_s: float = STOP_TIMEOUT_S) -> None:
        everyone = self.with_descendants(name)
        for process in self.running(name).values():
            # On SIGTERM PostgreSQL would wait for its clients.
            process.send_signal(signal.SIGINT if process.name() == "postgres" else signal.SIGTERM)
        _wait_until_gone(everyone, grace_s)
        for process in everyone:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
        _wait_until_gone(everyone, STOP_TIMEOUT_S)
        for child in self._children:
            child.poll()
        for file in self.folder.glob(f"{name}.pid"):
            file.unlink()


def _alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def _wait_until_gone(processes: list[psutil.Process], timeout_s: float) -> None:
    deadline = time.monotonic() + timeout_s
    while any(map(_alive, processes)) and time.monotonic() < deadline:
        time.sleep(0.1)
