import errno
import os
from dataclasses import replace

import numpy as np
import pytest
import requests

from neurofold.review.desk import MAX_SCORES, Desk
from neurofold.review.session import Course
from neurofold.serving.access import Access

GUARDED = ("session", "queue", "context", "viewer/recording", "viewer/page", "viewer/spectrum", "unknown")


def test_every_route_with_data_needs_the_token_our_name_and_our_own_page(start, events):
    running = start(events, access=Access(token="sesame"))
    token, recording = {"authorization": "Bearer sesame"}, events.items[0].recording
    for headers, status in (
        ({}, 401),
        ({"authorization": "Bearer other"}, 401),
        (token | {"host": "rebound.example"}, 403),
        (token | {"sec-fetch-site": "same-site"}, 403),
        (token | {"origin": "http://other.example"}, 403),
    ):
        replies = [running.get(route, headers, recording=recording) for route in GUARDED]
        assert {reply.status_code for reply in [*replies, running.post(0, "accept", headers)]} == {status}
    assert running.rows == []
    signal, page = running.get("viewer/page", token, recording=recording), running.get("")
    assert signal.ok and signal.headers["cache-control"] == "no-store"
    assert "default-src 'none'" in page.headers["content-security-policy"] and events.model not in page.text
    assert running.get("static/..%2Fserver.py", token).status_code == 404


def test_a_bad_decision_is_refused_with_its_cause_and_stores_nothing(start, classes, events):
    labels, marks = start(classes), start(events)
    url = f"{labels.url}/decisions"
    for reply, status, cause in (
        (labels.post(0, "accept", reader=" "), 400, "give your name"),
        (labels.post(0, "accept", reader="A\0"), 400, "control characters"),
        (labels.post(0, "erase"), 400, "action"),
        (labels.post(0, "relabel", label="other"), 400, "Give one of"),
        (labels.post(4, "relabel", label=classes.classes[0]), 400, "cannot be answered"),
        (labels.post(0, "add", onset_s=1, stop_s=2), 400, "cannot be answered"),
        (labels.post("unknown", "accept"), 409, "Reload"),
        (labels.post(0, "undo"), 409, "Reload"),
        (labels.post(0, "accept", label="x" * 5000), 413, "4096 bytes"),
        (marks.post(0, "move", onset_s=3, stop_s=3), 400, "an end after it"),
        (marks.post(0, "move", onset_s=-1, stop_s=3), 400, "onset_s"),
        (marks.post(0, "move", onset_s="nan", stop_s=3), 400, "onset_s"),
        (marks.post(0, "add", onset_s=59, stop_s=61), 400, "ends at 60 s"),
        (requests.post(url, data="{}"), 415, "application/json"),
        (requests.post(url, data=b"\xff[", headers={"content-type": "application/json"}), 400, "JSON"),
        (marks.get("context", recording="../other"), 404, "no such recording"),
    ):
        assert (reply.status_code, cause in reply.json()["message"]) == (status, True), reply.text
    assert labels.rows == []


def test_a_decision_that_the_disk_refuses_is_not_confirmed(start, classes, monkeypatch):
    def refuse(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    running = start(classes)
    running.post(0, "accept")
    monkeypatch.setattr(os, "fsync", refuse)
    reply = running.post(1, "accept")
    assert reply.status_code >= 500 and "cannot be written (No space left" in reply.json()["message"]
    assert len(running.rows) == 1


def test_a_blind_reader_is_sent_the_same_whatever_the_model_thinks(start, events):
    turned = [replace(one, reason="random", why="", opinion="It gives 99%.") for one in events.items[::-1]]
    other = replace(events, items=tuple(turned), detections={}, courses={})
    recording = events.items[0].recording

    def sent(session, blind):
        running = start(session, blind=blind)
        replies = running.get("queue", blind=False), running.get("context", recording=recording, blind=False)
        return [reply.text for reply in replies]

    assert all(first != second for first, second in zip(sent(events, False), sent(other, False), strict=True))
    assert sent(events, True) == sent(other, True)
    running = start(events, blind=True)
    mark, detection = (one for one in running.get("queue").json()["items"] if one["answers"].get("move"))
    assert {name for name in mark if mark[name] != detection[name]} == {"key", "onset_s", "stop_s"}
    assert running.post(0, "accept").status_code == 409 and running.post(0, "accept", blind=True).ok
    assert [(row.blind, row.reason) for row in running.rows] == [(True, "disputed")]


def test_readers_on_two_servers_see_each_other_only_after_deciding(start, classes):
    first, second = start(classes), start(classes)
    keys = [one.key for one in classes.items]
    for place in range(3):
        first.post(place, "accept")
    second.post(2, "skip", reader="Ben")
    assert "Ada" not in second.get("queue", reader="Ben").text
    second.post(0, "accept", reader="Ben")
    progress = second.post(1, "reject", reader=" ben ").json()["progress"]
    assert progress == first.progress("Ben")
    said = {key: [other["action"] for other in one["others"]] for key, one in progress["decisions"].items()}
    assert said == {keys[0]: ["accept"], keys[1]: ["accept"], keys[2]: []}
    assert [progress["decisions"][key]["disputed"] for key in keys[:2]] == [False, True]
    assert "Ada and Ben agree about labels in 50%" in progress["agreement"][0]
    assert (progress["undo"], first.progress()["undo"]) == (keys[1], keys[2])


def test_only_an_event_found_within_a_stretch_belongs_to_its_sample(start, events):
    running = start(events)
    running.post(2, "add", onset_s=31, stop_s=33)
    running.post(2, "add", onset_s=50, stop_s=53)
    assert [row.reason for row in running.rows] == ["random", "browsing"]


def test_a_decision_on_a_signal_that_was_replaced_is_asked_again(start, classes):
    start(classes).post(0, "accept")
    other = {"signal_hash": "f" * 32}
    members = tuple(replace(one, facts=one.facts.model_copy(update=other)) for one in classes.cohort.members)
    assert start(classes).progress()["decisions"]
    assert not start(replace(classes, cohort=replace(classes.cohort, members=members))).progress()[
        "decisions"
    ]


def test_a_day_of_scores_is_thinned_without_losing_its_peak(events):
    steps, scores, name = np.arange(864_000) / 10, np.zeros(864_000), events.items[0].recording
    scores[[5, 400_001]] = np.nan, 42
    day = replace(events, courses={name: Course(steps, steps + 0.1, scores, "age")})
    sent = Desk(day).context(name, blind=False)["scores"]
    assert len(sent["score"]) <= MAX_SCORES and sent["range"] == [0, 42]
    assert sent["onset_s"][np.argmax(sent["score"])] == pytest.approx(40_000, abs=2)
