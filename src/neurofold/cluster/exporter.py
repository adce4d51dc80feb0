"""Each study's last retraining, for Prometheus: `python -m neurofold.cluster.exporter HOST PORT`."""

import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass

from prometheus_client import CollectorRegistry, start_http_server
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from neurofold.cluster.outcomes import last_retrainings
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


def main(host: str, port: str) -> None:
    """Serve until terminated."""
    registry = CollectorRegistry()
    registry.register(Retrainings(Workspace(os.environ["NEUROFOLD_WORKSPACE"])))
    start_http_server(int(port), host, registry)[1].join()


if __name__ == "__main__":
    main(*sys.argv[1:])
