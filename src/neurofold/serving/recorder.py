"""Answers on their way to the log. A request only hands them over, so no write can fail or delay it."""

import threading
from collections.abc import Sequence

from neurofold._internal.progress import log
from neurofold.serving.metrics import Metrics
from neurofold.storage.answer_log import AnswerLog, LoggedAnswer

MAX_PENDING = 10_000
"""About 30 MB. While so many wait for a log that is down, further ones are lost."""
PAUSE_S = 1.0
"""Between two writes, so that a busy server does not make a file of each answer."""
TIDY_S, CLOSING_S = 3600, 15


class Recorder:
    """Writes in a thread of its own, and tries again until it succeeds. Another one tidies the log."""

    def __init__(self, answers: AnswerLog, keep_days: int | None, metrics: Metrics) -> None:
        self._log, self._keep_days, self._metrics = answers, keep_days, metrics
        self._pending: list[LoggedAnswer] = []
        self._models: set[str] = set()
        self._changed, self._closed = threading.Condition(), threading.Event()
        self._is_failing = False
        metrics.log_pending.set_function(lambda: len(self._pending))
        self._writer = threading.Thread(target=self._write_until_closed, daemon=True)
        self._writer.start()

    def add(self, answers: Sequence[LoggedAnswer]) -> None:
        """Without waiting."""
        with self._changed:
            taken = answers[: MAX_PENDING - len(self._pending)]
            self._pending += taken
            self._changed.notify()
        self._metrics.log_entries.labels("lost").inc(len(answers) - len(taken))

    def look_after(self, model: str) -> None:
        """From now on, apply the retention to this model's answers. Other models' are left alone."""
        if model not in self._models:
            self._models.add(model)
            threading.Thread(target=self._tidy_until_closed, args=(model,), daemon=True).start()

    def close(self) -> None:
        """Write what is left."""
        with self._changed:
            self._closed.set()
            self._changed.notify()
        self._writer.join(CLOSING_S)
        if self._pending:
            log.warning("Warning: %d answers did not reach the log.", len(self._pending))

    def _write_until_closed(self) -> None:
        is_last = False
        while not is_last:
            with self._changed:
                self._changed.wait_for(lambda: self._pending or self._closed.is_set())
                batch, is_last = list(self._pending), self._closed.is_set()
            self._write(batch)
            self._closed.wait(PAUSE_S)

    def _write(self, batch: list[LoggedAnswer]) -> None:
        try:
            with self._metrics.log_duration.time():
                self._log.write(batch)
        except Exception as error:
            self._metrics.log_failures.labels("write").inc()
            if not self._is_failing:
                log.warning("Warning: Answers wait for the log, which cannot be written. %s", error)
            self._is_failing = True
            return
        self._is_failing = False
        with self._changed:
            del self._pending[: len(batch)]
        self._metrics.log_entries.labels("written").inc(len(batch))

    def _tidy_until_closed(self, model: str) -> None:
        while not self._closed.is_set():
            try:
                self._log.tidy(model, self._keep_days)
            except Exception as error:
                self._metrics.log_failures.labels("tidy").inc()
                log.warning("Warning: The log was not tidied. %s", error)
            self._closed.wait(TIDY_S)
