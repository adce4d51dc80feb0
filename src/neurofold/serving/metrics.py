"""What `/metrics` shows. Every label is a word of ours or of the model, never of a caller."""

import threading
from collections import defaultdict
from collections.abc import Sequence

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, generate_latest
from starlette.requests import Request
from starlette.responses import Response

from neurofold.serving.queue import Queue
from neurofold.storage.answer_log import LoggedAnswer
from neurofold.version import __version__

OUT_OF_RANGE = ("unusual-amplitude", "unusual-spectrum", "unfamiliar")
BUCKETS_S = (0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 120, 300, 600)


class Metrics:
    """One server's counts since it started."""

    def __init__(self, queue: Queue) -> None:
        self._registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(f"neurofold_{name}", meaning, labels, registry=registry)

        def gauge(name: str, meaning: str, *labels: str) -> Gauge:
            return Gauge(f"neurofold_{name}", meaning, labels, registry=registry)

        def histogram(name: str, meaning: str, *labels: str) -> Histogram:
            return Histogram(f"neurofold_{name}", meaning, labels, buckets=BUCKETS_S, registry=registry)

        self._requests = counter("requests", "Requests that were replied to.", "route", "status")
        self._refusals = counter("refusals", "Requests and recordings that were refused.", "reason")
        self._answers = counter("answers", "Answers, by the class that they lean to.", "model", "label")
        self._uncertain = counter("uncertain_answers", "Answers that were called uncertain.", "model")
        self._outside = counter("out_of_range_answers", "Answers far outside the training data.", "model")
        self._warnings = counter("warnings", "Warnings that went with answers.", "model", "code")
        self._share = gauge("uncertain_share", "The share of answers that were called uncertain.", "model")
        self._model = gauge("model_info", "The model version that answers now.", "model", "neurofold")
        self._latency = histogram(
            "request_duration_seconds", "From a request's first byte to its reply.", "route"
        )
        self.log_entries = counter("log_entries", "Answers that reached the log, or never will.", "outcome")
        self.log_failures = counter("log_failures", "Attempts on the log that failed.", "action")
        self.log_pending = gauge("log_pending_entries", "Answers that wait to be written to the log.")
        self.log_duration = histogram("log_write_duration_seconds", "Of each attempt to write to the log.")
        self.log_entries.labels("lost")
        for action in ("write", "tidy"):
            self.log_failures.labels(action)
        self.shadowed = counter("shadow_recordings", "Recordings given to the shadow.", "model", "outcome")
        self._shadow = gauge("shadow_info", "The model version that shadows now.", "model")
        self._stages = gauge("queue_requests", "Requests under way.", "stage")
        gauge("spooled_bytes", "Bodies that are on disk.").set_function(queue.spooled_bytes)
        self._queue, self._lock = queue, threading.Lock()
        self._tally: dict[str, list[int]] = defaultdict(lambda: [0, 0])

    def serving(self, model: str | None, classes: Sequence[str] = ()) -> None:
        """Its counters start at 0, since Prometheus sees no rise in a series that begins with 1."""
        self._model.clear()
        if not model:
            return
        self._model.labels(model, __version__).set(1)
        for label in classes:
            self._answers.labels(model, label)
        for code in OUT_OF_RANGE:
            self._warnings.labels(model, code)
        self._uncertain.labels(model)
        self._outside.labels(model)

    def shadowing(self, model: str | None) -> None:
        """Likewise for the shadow, if there is one."""
        self._shadow.clear()
        if model:
            self._shadow.labels(model).set(1)
            for outcome in ("scored", "skipped", "failed"):
                self.shadowed.labels(model, outcome)

    def replied(self, route: str, status: int, seconds: float) -> None:
        """Count a request."""
        self._requests.labels(route, status).inc()
        self._latency.labels(route).observe(seconds)

    def refused(self, reason: str) -> None:
        """Count a refusal."""
        self._refusals.labels(reason).inc()

    def diagnosed(self, answer: LoggedAnswer) -> None:
        """Count a recording."""
        if answer.refused:
            return self.refused("recording")
        model = f"{answer.model}/{answer.version}"
        for code in answer.warnings:
            self._warnings.labels(model, code).inc()
        self._answers.labels(model, answer.label or "").inc()
        self._uncertain.labels(model).inc(answer.uncertain)
        self._outside.labels(model).inc(any(code in OUT_OF_RANGE for code in answer.warnings))
        with self._lock:
            tally = self._tally[model]
            tally[answer.uncertain] += 1
            self._share.labels(model).set(tally[True] / sum(tally))

    def show(self, request: Request) -> Response:
        """All of them, in Prometheus' text format."""
        for stage, count in self._queue.state().items():
            self._stages.labels(stage).set(count)
        return Response(
            generate_latest(self._registry), media_type="text/plain; version=0.0.4; charset=utf-8"
        )
