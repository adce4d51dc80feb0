"""Python's garbage collector, in a process that is ours and does one job."""

import atexit
import gc
from functools import cache


@cache
def collect_seldom() -> None:
    """Spare the seconds that it spends on our libraries' objects, as they are imported and at the exit."""
    gc.set_threshold(100_000, 20, 100)
    atexit.register(gc.freeze)
