"""Hold two Ray nodes until terminated. Usage: ray_nodes.py DASHBOARD_PORT AGENT_PORT READY_FILE

Both offer CPUs. The worker also declares a GPU, whether or not the machine has one, so that placement can be
tried. `ray start` cannot join a second node while Ray is kept on loopback.
"""

import signal
import sys
from pathlib import Path

from ray.cluster_utils import Cluster


def main(dashboard_port: str, agent_port: str, ready_file: str) -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    cluster = Cluster()
    cluster.add_node(
        num_cpus=1,
        include_dashboard=True,
        dashboard_host="127.0.0.1",
        dashboard_port=int(dashboard_port),
        dashboard_agent_listen_port=int(agent_port),
    )
    cluster.add_node(num_cpus=2, num_gpus=1)
    Path(ready_file).write_text(cluster.address)
    signal.pause()


if __name__ == "__main__":
    main(*sys.argv[1:])
