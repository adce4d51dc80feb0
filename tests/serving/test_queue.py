"""Many callers, slow ones and ones that leave. Scoring is held back, so nothing depends on its speed."""

import gc
import json
import re
import socket
import tracemalloc
import urllib.request
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
import requests

from neurofold.serving import listening, queue
from tests.serving.callers import EXPECTED, as_text, begin, reply_on, until


@pytest.fixture
def file(sweep):
    return sweep.name, sweep.read_bytes()


def test_a_full_queue_says_when_to_return_and_those_in_it_are_answered(start, held, file):
    running = start(workers=2, max_queue=1, limit=50_000_000)
    callers = [begin(running, file) for _ in range(3)]
    running.until_queue(scoring=2, waiting=1)
    assert running.metric("queue_requests", stage="scoring") == 2
    # This client reads nothing until it has sent all, which is more than the sockets hold.
    large = urllib.request.Request(
        f"{running.url}/invocations", bytes(30_000_000), {"Content-Type": "application/json"}
    )
    with pytest.raises(urllib.error.HTTPError) as refused:
        urllib.request.urlopen(large)
    assert refused.value.code == 429 and int(refused.value.headers["Retry-After"]) >= 1
    assert "busy" in json.load(refused.value)["message"]
    assert requests.get(f"{running.url}/ping").ok
    held.go.set()
    assert [reply_on(c)[1]["predictions"][0]["probabilities"] for c in callers] == [EXPECTED] * 3
    assert running.post(file).ok and running.leftovers() == []


def test_waiting_bodies_are_on_disk(start, held, file):
    running, large = start(workers=1, limit=11_000_000), ("large.edf", bytes(10_000_000))
    callers = [begin(running, file)]
    until(lambda: held.names)
    tracemalloc.start()
    try:
        callers += [begin(running, large) for _ in range(4)]
        running.until_queue(scoring=1, waiting=4)
        in_memory = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert running.metric("spooled_bytes") > 40e6 and in_memory < 4e6
    held.go.set()
    assert [reply_on(caller)[0] for caller in callers] == [200] * 5


@pytest.mark.parametrize("end", [b'!"}]}', b"", b'"}, {"name": "b.edf", "content": "!"}]}'])
def test_a_refused_body_does_not_stay_in_memory(start, monkeypatch, end):
    monkeypatch.setattr(queue, "UNCOLLECTED_BYTES", 8_000_000)
    running, body = start(limit=9_000_000), b'{"inputs": [{"name": "a.edf", "content": "' + b"A" * 8_000_000
    body += end
    gc.disable()
    tracemalloc.start()
    try:
        reply = requests.post(
            f"{running.url}/invocations", body, headers={"Content-Type": "application/json"}
        )
        in_memory = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
        gc.enable()
    assert re.search("not base64|not valid JSON", reply.text) and in_memory < 4e6


def test_large_requests_take_turns_though_workers_are_free(start, held, file, monkeypatch):
    monkeypatch.setattr(queue, "SCORED_BYTES", 2.5 * len(file[1]))
    running = start(workers=4)
    callers = [begin(running, file) for _ in range(3)]
    until(lambda: len(held.names) == 2)
    running.until_queue(scoring=2, waiting=1)
    callers.append(begin(running, ("over-all-room.edf", bytes(100_000))))
    held.go.set()
    assert [reply_on(caller)[0] for caller in callers] == [200] * 4


def test_answers_at_once_equal_those_in_turn(start):
    running = start(workers=4)

    def ask(scale):
        reply = running.post(("same.csv", as_text(scale)), data={"rate_hz": 256, "unit": "uV"})
        return [item | {"id": ""} for item in reply.json()["predictions"]]

    scales = [0.2, 0.5, 1, 2, 3, 5, 8, 13]
    with ThreadPoolExecutor(8) as pool:
        at_once = list(pool.map(ask, scales))
    assert at_once == list(map(ask, scales)) and len(set(map(str, at_once))) > 4


def test_slow_callers_take_no_place_and_vanished_ones_leave_nothing(start, file):
    running = start(workers=1, max_queue=0)
    assert running.metric("spooled_bytes") == 0
    descriptors = psutil.Process().num_fds()
    slow = [begin(running, file, share=0.5) for _ in range(8)]
    running.until_queue(arriving=8)
    assert running.post(file).json()["predictions"][0]["probabilities"] == EXPECTED
    for caller in slow:
        caller.close()
    assert running.leftovers() == []
    until(lambda: running.metric("refusals_total", reason="gone") == 8)
    until(lambda: psutil.Process().num_fds() <= descriptors)


def test_unfinished_uploads_cannot_fill_the_disk(start):
    running, large = start(workers=1, max_queue=0, limit=100_000), ("a.edf", bytes(90_000))
    with begin(running, large, share=0.9):
        until(lambda: running.server.queue.spooled_bytes() > 80_000)
        assert reply_on(begin(running, large, share=0.9))[0] == 429


def test_stalled_and_silent_callers_are_given_up(start, file, monkeypatch):
    running = start()
    monkeypatch.setattr(listening, "PATIENCE_S", 0.3)
    assert reply_on(begin(running, file, share=0.5))[0] == 408
    with socket.create_connection(("127.0.0.1", running.port), timeout=30) as silent:
        silent.sendall(b"POST /predict HT")
        assert silent.recv(1) == b""
    assert running.leftovers() == []


def test_nothing_more_is_scored_for_a_caller_that_left(start, held, file):
    running = start(workers=1)
    scored = begin(running, ("first.edf", file[1]), ("second.edf", file[1]))
    until(lambda: held.names)
    waiting = begin(running, ("waiting.edf", file[1]))
    running.until_queue(scoring=1, waiting=1)
    scored.close()
    waiting.close()
    until(lambda: running.metric("refusals_total", reason="gone") == 2)
    running.until_queue(scoring=1)
    held.go.set()
    assert running.leftovers() == [] and held.names == ["first.edf"]


def test_a_request_that_takes_too_long_keeps_its_place_until_it_ends(start, held, file, monkeypatch):
    running = start(workers=1, max_queue=0)
    monkeypatch.setenv(queue.TIMEOUT, "0.5")
    assert [running.post(file).status_code for _ in range(2)] == [504, 429]
    held.go.set()
    assert running.leftovers() == []


def test_the_size_limit_holds_without_a_stated_length(start):
    running, headers = start(), {"Content-Type": "application/json"}
    for body in (b" " * 1_000_001, iter([b" " * 500_001] * 2)):
        assert requests.post(f"{running.url}/invocations", data=body, headers=headers).status_code == 413
    assert running.leftovers() == []
