"""Signs of life: whoever holds a lease renews it, and others take it for dead once the renewals stop."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

BEATS_PER_TERM = 10


@contextmanager
def heartbeat(renew: Callable[[], object], term_s: float) -> Iterator[None]:
    """Call `renew` from a thread meanwhile, often enough that a few calls in a term may fail."""
    ended = threading.Event()

    def beat() -> None:
        while not ended.wait(term_s / BEATS_PER_TERM):
            with suppress(Exception):  # An outage is for the work itself to report.
                renew()

    thread = threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


@dataclass
class Silence:
    """For how long another process's sign has not changed. The clocks of two machines are never compared."""

    sign: object = None
    since_s: float = field(default_factory=time.monotonic)

    def observe(self, sign: object) -> None:
        """Note what the sign says now."""
        if sign != self.sign:
            self.sign, self.since_s = sign, time.monotonic()

    @property
    def seconds(self) -> float:
        """Since it last changed."""
        return time.monotonic() - self.since_s
