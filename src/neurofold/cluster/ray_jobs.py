"""Run a command on the Ray cluster through the Jobs API: stream its log, and stop it when we are stopped."""

import os
import shlex
import signal
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from neurofold._internal.private_names import forget_ray_token
from neurofold._internal.progress import log_step
from neurofold.cluster.lease import Lease
from neurofold.errors import InputError, NeurofoldError, ServiceError

POLL_S = 1
PATIENCE_S = 120


def run_job(command: Sequence[str], lease: Lease) -> None:
    """Wait for the command. A job already running under this lease is joined: a retry repeats nothing."""
    client = _connect()
    with lease.held(), _exit_on_sigterm():
        job_id = _running_job(client, lease)
        joined = job_id is not None
        # Chosen here, so that we can stop the job even if we are cancelled while submitting it.
        job_id = job_id or f"neurofold-{os.urandom(8).hex()}"
        try:
            if not joined:
                client.submit_job(
                    entrypoint=shlex.join(command),
                    submission_id=job_id,
                    metadata={"lease": lease.url},
                )
            log_step("ray", f"{'joined' if joined else 'submitted'} job {job_id}")
            info = _follow(client, job_id)
        except BaseException:
            with suppress(OSError, RuntimeError):
                client.stop_job(job_id)
            raise
    if info.status != "SUCCEEDED":
        # Ray appends the end of the log, which has been shown already.
        reason = (info.message or "").partition(", last available logs")[0]
        raise NeurofoldError(f"Ray job {job_id} {info.status.value.lower()}: {reason}. Its log is above.")


def job_log(command: Sequence[str], timeout_s: float) -> str:
    """The log of a short command, however it ended."""
    client, deadline = _connect(), time.monotonic() + timeout_s
    job_id = client.submit_job(entrypoint=shlex.join(command))
    try:
        while not client.get_job_status(job_id).is_terminal():
            if time.monotonic() > deadline:
                raise ServiceError(f"Ray job {job_id} took over {timeout_s:g} s. See the head's log.")
            time.sleep(POLL_S)
    except BaseException:
        with suppress(OSError, RuntimeError):
            client.stop_job(job_id)
        raise
    return client.get_job_logs(job_id)


def _connect() -> Any:
    from ray.exceptions import AuthenticationError
    from ray.job_submission import JobSubmissionClient

    if not (address := os.environ.get("RAY_API_SERVER_ADDRESS")):
        raise InputError("RAY_API_SERVER_ADDRESS", "is not set", "Set it to the address of Ray's dashboard.")
    forget_ray_token()
    try:
        return JobSubmissionClient(address)
    except (OSError, RuntimeError, AuthenticationError) as error:
        remedy = "Check that its head is up, and RAY_AUTH_TOKEN."
        raise ServiceError(f"Ray at {address} cannot be used: {error} {remedy}") from error


def _running_job(client: Any, lease: Lease) -> str | None:
    ours = (job for job in client.list_jobs() if (job.metadata or {}).get("lease") == lease.url)
    return next((job.submission_id for job in ours if not job.status.is_terminal()), None)


def _follow(client: Any, job_id: str) -> Any:
    """Print the log as it grows. Unlike Ray's own tail, polling outlives a dropped connection."""
    shown, heard = 0, time.monotonic()
    while True:
        try:
            info = client.get_job_info(job_id)
            text = client.get_job_logs(job_id)
        except (OSError, RuntimeError) as error:
            if time.monotonic() - heard > PATIENCE_S:
                raise ServiceError(f"Ray stopped answering about job {job_id}: {error}") from error
        else:
            sys.stderr.write(text[shown:])
            shown, heard = max(shown, len(text)), time.monotonic()
            if info.status.is_terminal():
                return info
        # Each poll returns the whole log, so a long one is asked for less often.
        time.sleep(min(POLL_S + shown / 100_000, 30))


@contextmanager
def _exit_on_sigterm() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
