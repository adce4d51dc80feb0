"""Jobs on the stack's Ray cluster: their logs, failures and cancellation."""

import os
import signal
import subprocess
import sys
import threading

import pytest

from neurofold.cluster.lease import Lease
from neurofold.cluster.ray_jobs import _connect, run_job
from neurofold.errors import NeurofoldError

TASK = """
import sys
from neurofold.cluster.lease import Lease
from neurofold.cluster.ray_jobs import run_job
run_job(["sh", "-c", "echo wor''king; sleep 300"], Lease(sys.argv[1]))
"""


@pytest.fixture
def url(stack):
    return f"{os.environ['NEUROFOLD_WORKSPACE']}/leases/test"


def jobs(url):
    return [job for job in _connect().list_jobs() if (job.metadata or {}).get("lease") == url]


def test_a_failing_job_shows_its_log_and_fails_the_task(url, capsys):
    script = 'echo "hello $1"; exit 3'
    with pytest.raises(NeurofoldError, match=r"failed.*exit code 3"):
        run_job(["sh", "-c", script, "sh", "it's; $(text)"], Lease(url))
    assert "hello it's; $(text)\n" in capsys.readouterr().err


def test_a_retried_task_joins_its_job_and_cancelling_it_stops_the_job(url):
    for ending in (signal.SIGKILL, signal.SIGTERM):
        with subprocess.Popen([sys.executable, "-c", TASK, url], stderr=subprocess.PIPE, text=True) as task:
            assert "working\n" in iter(task.stderr.readline, "")  # streamed while the job runs
            task.send_signal(ending)
    (job,) = jobs(url)
    client = _connect()
    for _ in range(300):
        if client.get_job_status(job.submission_id).is_terminal():
            break
        threading.Event().wait(0.1)
    assert client.get_job_status(job.submission_id) == "STOPPED"


def test_a_lease_lapses_only_once_its_holder_is_gone(url):
    lease, lapsed = Lease(url, term_s=3), threading.Event()
    with lease.held():
        lease.watch(lapsed.set)
        assert not lapsed.wait(4)
    assert lapsed.wait(60)
