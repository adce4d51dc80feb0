"""A real second process, beside a request that is held in the server's own."""

from contextlib import suppress

import psutil
import requests

from tests.cluster.served import upload
from tests.serving.callers import EXPECTED, begin, reply_on, until


def pooled():
    found = set()
    for child in psutil.Process().children():
        with suppress(psutil.NoSuchProcess):  # Another test's, which is ending or is a zombie.
            if "LokyProcess" in " ".join(child.cmdline()):
                found.add(child)
    return found


def test_another_process_answers_as_the_server_does_and_its_end_costs_one_request(start, held, sweep):
    running, file, others = start(workers=2), (sweep.name, sweep.read_bytes()), pooled()
    running.server.pool.processes = 1
    first = begin(running, file)
    until(lambda: held.names)
    assert pooled() <= others

    (item,) = running.post(file, data={"pages": "true"}).json()["predictions"]
    assert (item["path"], item["probabilities"]) == (sweep.name, EXPECTED) and sweep.name in item["page"]
    assert requests.post(f"{running.url}/invocations", json=upload(sweep)).json()["predictions"][0]["label"]
    assert running.post(("torn.edf", b"x")).json()["predictions"][0]["error"]
    assert len(held.names) == 1 and running.metric("answers_total") == 2

    (process,) = pooled() - others
    process.suspend()
    with begin(running, *((f"{number}.edf", file[1]) for number in range(9))):
        until(lambda: list(running.temporary.rglob("8.edf")))
    until(lambda: running.metric("refusals_total", reason="gone"))
    process.resume()
    running.until_queue(scoring=1)
    assert running.metric("answers_total") <= 3 and pooled() - others == {process}

    process.suspend()
    before = len(list(running.temporary.iterdir()))
    lost = begin(running, file)
    until(lambda: len(list(running.temporary.iterdir())) == before + 2)  # Its files, and its scratch.
    assert running.metric("queue_requests", stage="scoring") == 2
    process.kill()
    assert reply_on(lost)[0] == 500
    assert running.post(file).json()["predictions"][0]["probabilities"] == EXPECTED
    held.go.set()
    assert reply_on(first)[1]["predictions"][0]["probabilities"] == EXPECTED
    assert running.leftovers() == []
