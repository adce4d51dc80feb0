"""Progress for the terminal. It stays silent until the command line hands it a console."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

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
def bar(step: str, total: float) -> Iterator[Callable[[float], None]]:
    """A progress bar that vanishes when done. Call the result with how much is complete."""
    console = CONSOLE.get()
    if console is None or not console.is_terminal:
        yield lambda done: None
        return
    columns = TextColumn(f"[bold cyan]{step:<10}"), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(
        *columns, console=console, transient=True, redirect_stdout=False, redirect_stderr=False
    ) as progress:
        task = progress.add_task(step, total=total)
        yield lambda done: progress.update(task, completed=done)
