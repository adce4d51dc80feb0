"""Progress for the terminal. It stays silent until the command line hands it a console."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from math import inf

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

CONSOLE: ContextVar[Console | None] = ContextVar("console", default=None)
log = logging.getLogger("neurofold")


def log_step(step: str, message: str) -> None:
    """One line on what a step did."""
    log.info("%s: %s", step, message)
    if console := CONSOLE.get():
        console.print(f"{step:<11}", style="bold cyan", end="")
        console.print(message, markup=False, highlight=False, soft_wrap=True)


@contextmanager
def bar(step: str, total: float, line_every_s: float = inf) -> Iterator[Callable[[float], None]]:
    """A progress bar that vanishes when done. Call the result with how much is complete.

    Where there is no terminal, a line of the log takes its place every so often.
    """
    console = CONSOLE.get()
    if console is None or not console.is_terminal:
        last = time.monotonic()

        def advance(done: float) -> None:
            nonlocal last
            if time.monotonic() - last >= line_every_s:
                last = time.monotonic()
                log_step(step, f"{done / total:.0%}, {int(done):,} of {total:,.0f} done")

        yield advance
        return
    columns = TextColumn(f"[bold cyan]{step:<10}"), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(
        *columns, console=console, transient=True, redirect_stdout=False, redirect_stderr=False
    ) as progress:
        task = progress.add_task(step, total=total)
        yield lambda done: progress.update(task, completed=done)
