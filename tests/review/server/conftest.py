"""Real servers on loopback, for queues that are made by hand from real cohorts."""

import threading
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
import requests

from neurofold.data.decisions import table
from neurofold.review.items import Item
from neurofold.review.server import ReviewServer
from neurofold.review.session import Course, Event, Session
from neurofold.serving.listening import listen, web_server
from neurofold.simulate.signals import background, write_edf, write_manifest
from neurofold.steps.validate import validate
from neurofold.study.load import load_study
from tests.browser import MARKUP

DOUBTED = {"reason": "disputed", "why": "The model disputes it.", "opinion": "It gives 3%.", "score": 0.97}


@dataclass
class Running:
    session: Session
    url: str
    stop: object

    def get(self, route, headers=None, **query):
        return requests.get(f"{self.url}/{route}", {"reader": "Ada", **query}, headers=headers, timeout=30)

    def post(self, item, action, headers=None, **fields):
        """`item` is a place in the queue, or a key."""
        key = item if isinstance(item, str) else self.session.items[item].key
        body = {"reader": "Ada", "item": key, "action": action, **fields}
        return requests.post(f"{self.url}/decisions", json=body, headers=headers, timeout=30)

    def progress(self, reader="Ada"):
        return self.get("queue", reader=reader).json()["progress"]

    @property
    def rows(self):
        return table.read(str(self.session.table))


@pytest.fixture
def start(tmp_path, monkeypatch):
    """`start(session, **fields)`. A test's servers share a table."""
    monkeypatch.delenv("NEUROFOLD_SERVER_TOKEN", raising=False)

    def started(session, port=0, **fields):
        session, own = replace(session, table=tmp_path / "decisions.csv"), stack.enter_context(ExitStack())
        server = own.enter_context(closing(ReviewServer(session, **fields)))
        listener, web = own.enter_context(listen("127.0.0.1", port)), web_server(server.application)
        thread = threading.Thread(target=web.run, args=([listener],))
        thread.start()
        own.callback(thread.join)
        own.callback(setattr, web, "should_exit", True)
        return Running(session, f"http://127.0.0.1:{listener.getsockname()[1]}", own.close)

    with ExitStack() as stack:
        yield started


def of_labels(cohort, workspace):
    members = cohort.members[:4]
    items = [
        Item("label", one.name, one.subject, label=one.labels.spans[0].label, **DOUBTED) for one in members
    ]
    items.append(Item("quality", members[0].name, members[0].subject, reason="quality", why="It hums."))
    return Session("model/3", cohort, workspace, Path(), tuple(items))


@pytest.fixture(scope="session")
def classes(tmp_path_factory, workspace):
    """Four labels and a doubt of quality. The files, subjects and classes are named with markup."""
    folder, rng = tmp_path_factory.mktemp("review"), np.random.default_rng(0)
    labels = [f"{MARKUP}ill", "</script><u>well"] * 2
    rows = [{"path": f"{MARKUP}{n}.edf", "subject": f"<u>{n}", "label": one} for n, one in enumerate(labels)]
    for row in rows:
        write_edf(
            folder / row["path"], 20 * background(rng, (4, 60 * 128), 128), ["F3", "C3", "P3", "O1"], 128
        )
    write_manifest(folder, rows)
    study = load_study("eeg", data=str(folder / "manifest.csv"), overrides=["compute.backend=inline"])
    return of_labels(validate(study, workspace, training=False), workspace)


@pytest.fixture(scope="session")
def spectra(tiny_study, workspace):
    return of_labels(validate(tiny_study, workspace), workspace)


@pytest.fixture(scope="session")
def events(classes):
    """A mark, a detection and a stretch to search, in a minute that has another mark and detection."""
    name, subject = classes.items[0].recording, classes.items[0].subject
    items = (
        Item("mark", name, subject, None, 12, 15, "seizure", **DOUBTED),
        Item("detection", name, subject, None, 24, 26, "seizure", **DOUBTED),
        Item("background", name, subject, None, 30, 40),
    )
    steps = np.arange(60.0)
    return replace(
        classes,
        items=items,
        event="seizure",
        marks={name: [Event(2, 4, "seizure"), Event(12, 15, "seizure")]},
        detections={name: [Event(2.5, 4, "seizure", score=0.97), Event(24, 26, "seizure", score=0.97)]},
        courses={name: Course(steps, steps + 1, steps / 60, "seizure", 0.5)},
    )
