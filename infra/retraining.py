"""For test-cluster.sh: `python -m infra.retraining [--retry] LINK SUCCEEDED|FAILED`.

Waits for a run of neurofold-retrain. Kubeflow and the record behind the alerts must agree on how it ended.
"""

import argparse
import os
import sys

from neurofold.cluster import kubeflow
from neurofold.cluster.outcomes import last_retrainings
from neurofold.storage.workspace import Workspace


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m infra.retraining")
    parser.add_argument("--retry", action="store_true", help="first do what the UI's Retry does")
    parser.add_argument("link", help="what `neurofold kubeflow run` printed")
    parser.add_argument("expected", choices=["SUCCEEDED", "FAILED"])
    given = parser.parse_args(arguments)
    run_id = given.link.rpartition("/")[2]
    with kubeflow.connect(os.environ["KF_PIPELINES_ENDPOINT"]) as server:
        if given.retry:
            server.client._run_api.run_service_retry_run(run_id)  # The client has no method for it.
        state = kubeflow.wait(server, run_id)
    records = last_retrainings(Workspace(os.environ["NEUROFOLD_WORKSPACE"])).values()
    recorded = {each.run: "SUCCEEDED" if each.succeeded else "FAILED" for each in records}.get(run_id)
    if not state == recorded == given.expected:
        sys.exit(
            f"{given.link} should be {given.expected}. Kubeflow says {state}, and the alerts {recorded}."
        )


if __name__ == "__main__":
    main(sys.argv[1:])
