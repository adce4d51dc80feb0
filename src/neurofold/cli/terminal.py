"""Keeping the terminal for steps and results, while libraries' chatter goes to a log file."""

import json
import logging
import os
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from neurofold._internal.progress import CONSOLE, log
from neurofold.errors import DiskFullError, NeurofoldError, Notice
from neurofold.light import explaining_imports


@contextmanager
def quiet(folder: Path | None) -> Iterator[None]:
    """Send all output but our progress to a log in this folder. Child processes inherit that."""
    path = _new_log(folder) if folder else None
    with ExitStack() as stack:
        file = (path or Path(os.devnull)).open("ab")
        terminal = stack.enter_context(os.fdopen(os.dup(2), "w", encoding="utf-8", errors="replace"))
        stack.callback(CONSOLE.reset, CONSOLE.set(Console(file=terminal)))
        _flush()
        for descriptor in (1, 2):
            saved = os.dup(descriptor)
            stack.callback(os.close, saved)
            stack.callback(os.dup2, saved, descriptor)
            os.dup2(file.fileno(), descriptor)
        file.close()
        stack.callback(_drain)
        handler = logging.StreamHandler(sys.stderr)
        log.addHandler(handler)
        stack.callback(log.removeHandler, handler)
        log.setLevel(logging.INFO)
        try:
            with explaining_imports("this command"):
                yield
        except NeurofoldError as error:
            log.error("%s", error)
            raise
        except Exception as error:
            log.exception("Unexpected failure")
            traceback = f"\nThe traceback is in {path}" if path else ""
            raise NeurofoldError(f"{type(error).__name__}: {error}{traceback}") from error


def _new_log(folder: Path) -> Path | None:
    """None on a full disk, where a command that only reads or frees space must still work."""
    from neurofold.storage.access import disk_errors

    path = folder / "logs" / f"{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}.log"
    with suppress(DiskFullError), disk_errors(folder):
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("ab") as file:
            file.write(b"\n")
        return path
    return None


def _drain() -> None:
    """What a full disk did not take stays in Python's buffers, and would reach the terminal later."""
    _flush()
    with Path(os.devnull).open("wb") as nowhere:
        for descriptor in (1, 2):
            os.dup2(nowhere.fileno(), descriptor)
    _flush()


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()


def print_json(document: Any) -> None:
    """One JSON document on stdout."""
    print(json.dumps(document, indent=2, allow_nan=False))


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]], title: str = "") -> None:
    """A table on stdout, in which users' text stays text."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for name in columns:
        table.add_column(Text(name), overflow="fold")
    for row in rows:
        table.add_row(*(Text(str(value)) for value in row))
    console = Console(width=None if sys.stdout.isatty() else 160)
    if title:
        console.print(Text(f"\n{title}", "bold"), soft_wrap=True)
    console.print(table)


def print_notices(notices: Iterable[Notice], about: str = "") -> None:
    """Warnings, on stderr."""
    for notice in notices:
        Console(stderr=True).print(
            Text.assemble(("Warning: ", "yellow"), about, notice.message), soft_wrap=True
        )
