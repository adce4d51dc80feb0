"""A real helper process, beside a request that is held in the server's own."""

import psutil
import requests

from neurofold.serving import helpers
from tests.cluster.served import upload
from tests.serving.callers import EXPECTED, begin, reply_on, until


def helping():
    return [child for child in psutil.Process().children() if helpers.__name__ in child.cmdline()]


def test_a_helper_answers_as_the_server_does_and_its_end_costs_one_request(start, held, sweep):
    running, file = start(workers=2, processes=True), (sweep.name, sweep.read_bytes())
    first = begin(running, file)
    until(lambda: held.names)
    assert helping() == []
    with begin(running, file):  # It is scored in a thread, since no helper is ready.
        until(lambda: len(held.names) == 2)
        held.go.set()
        assert reply_on(first)[0] == 200
    running.until_queue()
    until(lambda: running.server._loaded.helpers.idle, seconds=180)
    held.go.clear()
    first, counted = begin(running, file), running.metric("answers_total")
    until(lambda: len(held.names) == 3)

    (item,) = running.post(file, data={"pages": "true"}).json()["predictions"]
    assert (item["path"], item["probabilities"]) == (sweep.name, EXPECTED) and sweep.name in item["page"]
    assert requests.post(f"{running.url}/invocations", json=upload(sweep)).json()["predictions"][0]["label"]
    for request in {"inputs": [{"path": str(sweep)}]}, {}:
        refused = requests.post(f"{running.url}/invocations", json=request)
        assert refused.status_code == 400 and "request" in refused.json()["message"]
    assert len(held.names) == 3 and running.metric("answers_total") == counted + 2

    (helper,) = helping()
    with begin(running, *((f"{number}.edf", file[1]) for number in range(60))):
        until(lambda: list(running.temporary.rglob("59.edf")))
    running.until_queue(scoring=1)
    assert running.metric("answers_total") < counted + 60 and helping() == [helper]

    helper.suspend()
    lost = begin(running, file)
    until(lambda: not running.server._loaded.helpers.idle)
    helper.kill()
    assert reply_on(lost)[0] == 500
    held.go.set()
    assert reply_on(first)[1]["predictions"][0]["probabilities"] == EXPECTED
    assert running.post(file).ok and running.leftovers() == []
