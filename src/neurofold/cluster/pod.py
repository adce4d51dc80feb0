"""The process of a pipeline's task: its variables, its log, and how it ends."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from neurofold._internal.offline import stay_offline
from neurofold._internal.process import claim_process
from neurofold._internal.progress import log
from neurofold.errors import InputError, NeurofoldError

# Pods get these under our own names, since KFP's launcher would take the usual ones for its own store.
S3_VARIABLES = {
    "NEUROFOLD_S3_ENDPOINT": "AWS_ENDPOINT_URL",
    "NEUROFOLD_S3_REGION": "AWS_DEFAULT_REGION",
    "NEUROFOLD_S3_ACCESS_KEY": "AWS_ACCESS_KEY_ID",
    "NEUROFOLD_S3_SECRET_KEY": "AWS_SECRET_ACCESS_KEY",
    "NEUROFOLD_S3_REQUEST_CHECKSUMS": "AWS_REQUEST_CHECKSUM_CALCULATION",
    "NEUROFOLD_S3_RESPONSE_CHECKSUMS": "AWS_RESPONSE_CHECKSUM_VALIDATION",
    "NEUROFOLD_S3_STS_ENDPOINT": "AWS_ENDPOINT_URL_STS",
    "NEUROFOLD_S3_METADATA_DISABLED": "AWS_EC2_METADATA_DISABLED",
}
# Left in place, the launcher's keys would come before a workload identity.
LAUNCHER_VARIABLES = (
    "AWS_ACCESS_KEY_ID",
    "AWS_SECRET_ACCESS_KEY",
    "AWS_SESSION_TOKEN",
    "AWS_ENDPOINT_URL_S3",
    "AWS_REGION",
)
INPUT_FAULT_STATUS = 2
INPUT_FAULT = "neurofold refused its input"
"""The pod's last words, which infra/kubeflow/retries.yaml looks for. They leave out the cause, which may name
recordings. The exit status would not do: KFP's launcher turns every one into 1."""
TERMINATION_LOG = Path("/dev/termination-log")


@contextmanager
def task(run_id: str | None = None, *, started_by: str = "", own_pod: bool = True) -> Iterator[None]:
    """Steps go to the log, and a known fault ends the process with its message and no traceback."""
    stay_offline()
    claim_process()
    if given := S3_VARIABLES.keys() & os.environ.keys():
        for launchers in LAUNCHER_VARIABLES:
            os.environ.pop(launchers, None)
        os.environ.update({S3_VARIABLES[ours]: os.environ[ours] for ours in given})
    if run_id:
        os.environ["NEUROFOLD_PIPELINE_RUN"] = run_id
    if started_by:
        os.environ["NEUROFOLD_STARTED_BY"] = started_by
    logging.basicConfig(format="%(asctime)s %(message)s", level=logging.WARNING, force=True)
    log.setLevel(logging.INFO)
    try:
        yield
    except NeurofoldError as error:
        print(f"Error: {error}", file=sys.stderr)
        if not isinstance(error, InputError):
            sys.exit(1)
        if own_pod:
            # Kubernetes makes the file. Elsewhere there is none, and none must be made.
            with suppress(OSError), TERMINATION_LOG.open("r+", encoding="utf-8") as file:
                file.write(INPUT_FAULT)
        sys.exit(INPUT_FAULT_STATUS)
