"""The last retrainings and alarms, for Prometheus: `python -m neurofold.cluster.exporter HOST PORT`."""

import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass

from prometheus_client import CollectorRegistry, start_http_server
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from neurofold.cluster.outcomes import last_retrainings
from neurofold.storage.last_looks import last_looks
from neurofold.storage.workspace import Workspace


@dataclass(frozen=True)
class Retrainings(Collector):
    """Read at each scrape, which fails if the workspace cannot be read."""

    workspace: Workspace

    def collect(self) -> Iterator[GaugeMetricFamily]:
        """Two gauges, by study."""
        failed = GaugeMetricFamily("neurofold_retraining_failed", "1 if the last failed.", labels=["study"])
        ended = GaugeMetricFamily(
            "neurofold_retraining_ended_timestamp_seconds", "When the last ended.", labels=["study"]
        )
        for study, last in last_retrainings(self.workspace).items():
            failed.add_metric([study], not last.succeeded)
            ended.add_metric([study], last.ended_s)
        yield from (failed, ended)


@dataclass(frozen=True)
class Looks(Collector):
    """What `monitor` last found."""

    workspace: Workspace

    def collect(self) -> Iterator[GaugeMetricFamily]:
        """Gauges by model and log. An alarm has a series only while it stands."""
        by = ["model", "log"]
        alarm = GaugeMetricFamily(
            "neurofold_monitor_alarm", "1 while it stands.", labels=[*by, "version", "kind"]
        )
        answers = GaugeMetricFamily("neurofold_monitor_answers", "Answers in the log.", labels=by)
        labelled = GaugeMetricFamily("neurofold_monitor_labelled_cases", "Cases with a label.", labels=by)
        ended = GaugeMetricFamily(
            "neurofold_monitor_ended_timestamp_seconds", "When it last looked.", labels=by
        )
        for labels, look in last_looks(self.workspace).items():
            answers.add_metric(labels, look.answers)
            labelled.add_metric(labels, look.labelled)
            ended.add_metric(labels, look.ended_s)
            for one in look.alarms:
                alarm.add_metric([*labels, str(one.version), one.kind], 1)
        yield from (alarm, answers, labelled, ended)


def main(host: str, port: str) -> None:
    """Serve until terminated."""
    registry, workspace = CollectorRegistry(), Workspace(os.environ["NEUROFOLD_WORKSPACE"])
    registry.register(Retrainings(workspace))
    registry.register(Looks(workspace))
    start_http_server(int(port), host, registry)[1].join()


if __name__ == "__main__":
    main(*sys.argv[1:])
