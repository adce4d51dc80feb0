"""What `/metrics` shows. Every label is a word of ours or of the model, never of a caller."""

import threading
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, generate_latest
from starlette.requests import Request
from starlette.responses import Response

from neurofold.serving.queue import Queue
from neurofold.version import __version__

OUT_OF_RANGE = ("unusual-amplitude", "unusual-spectrum", "unfamiliar")
BUCKETS_S = (0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 120, 300, 600)


class Counted(NamedTuple):
    """What is counted of a recording. One that was refused has no label."""

    label: str | None
    uncertain: bool
    codes: frozenset[str]


class Metrics:
    """One server's counts since it started."""

    def __init__(self, queue: Queue) -> None:
        self._registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(f"neurofold_{name}", meaning, labels, registry=registry)

        def gauge(name: str, meaning: str, *labels: str) -> Gauge:
            return Gauge(f"neurofold_{name}", meaning, labels, registry=registry)

        self._requests = counter("requests", "Requests that were replied to.", "route", "status")
        self._refusals = counter("refusals", "Requests and recordings that were refused.", "reason")
        self._answers = counter("answers", "Answers, by the class that they lean to.", "model", "label")
        self._uncertain = counter("uncertain_answers", "Answers that were called uncertain.", "model")
        self._outside = counter("out_of_range_answers", "Answers far outside the training data.", "model")
        self._warnings = counter("warnings", "Warnings that went with answers.", "model", "code")
        self._share = gauge("uncertain_share", "The share of answers that were called uncertain.", "model")
        self._model = gauge("model_info", "The model version that answers now.", "model", "neurofold")
        self._latency = Histogram(
            "neurofold_request_duration_seconds",
            "From a request's first byte to its reply.",
            ["route"],
            buckets=BUCKETS_S,
            registry=registry,
        )
        self._stages = gauge("queue_requests", "Requests under way.", "stage")
        gauge("spooled_bytes", "Bodies that are on disk.").set_function(queue.spooled_bytes)
        self._queue, self._lock = queue, threading.Lock()
        self._tally: dict[str, list[int]] = defaultdict(lambda: [0, 0])

    def serving(self, model: str, classes: Sequence[str]) -> None:
        """Its counters start at 0, since Prometheus sees no rise in a series that begins with 1."""
        self._model.clear()
        self._model.labels(model, __version__).set(1)
        for label in classes:
            self._answers.labels(model, label)
        for code in OUT_OF_RANGE:
            self._warnings.labels(model, code)
        self._uncertain.labels(model)
        self._outside.labels(model)

    def replied(self, route: str, status: int, seconds: float) -> None:
        """Count a request."""
        self._requests.labels(route, status).inc()
        self._latency.labels(route).observe(seconds)

    def refused(self, reason: str) -> None:
        """Count a refusal."""
        self._refusals.labels(reason).inc()

    def diagnosed(self, model: str, diagnosis: Counted) -> None:
        """Count a recording."""
        if diagnosis.label is None:
            return self.refused("recording")
        for code in diagnosis.codes:
            self._warnings.labels(model, code).inc()
        self._answers.labels(model, diagnosis.label).inc()
        self._uncertain.labels(model).inc(diagnosis.uncertain)
        self._outside.labels(model).inc(not diagnosis.codes.isdisjoint(OUT_OF_RANGE))
        with self._lock:
            tally = self._tally[model]
            tally[diagnosis.uncertain] += 1
            self._share.labels(model).set(tally[True] / sum(tally))

    def show(self, request: Request) -> Response:
        """All of them, in Prometheus' text format."""
        for stage, count in self._queue.state().items():
            self._stages.labels(stage).set(count)
        return Response(
            generate_latest(self._registry), media_type="text/plain; version=0.0.4; charset=utf-8"
        )
