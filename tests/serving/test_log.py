"""Ids and cases, the log, and the shadow."""

import threading
from datetime import UTC, datetime, timedelta

import psutil
import pytest
import requests

from neurofold.errors import InputError
from neurofold.prediction.diagnose import diagnosing
from neurofold.registry import package
from neurofold.serving import recorder, shadow
from neurofold.storage.answer_log import AnswerLog, LoggedAnswer
from tests.cluster.served import serving, upload
from tests.serving.callers import EXPECTED, SAMPLE, as_text, begin, exported, reply_on, until
from tests.serving.test_workers import pooled


@pytest.fixture
def answers(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "PAUSE_S", 0.01)
    (tmp_path / "log").mkdir()
    return AnswerLog(tmp_path / "log")


def invoke(running, sweep, *cases):
    (row,) = upload(sweep)["dataframe_records"]
    rows = [row | {"name": f"{number}.edf", "case": case} for number, case in enumerate(cases)]
    return requests.post(f"{running.url}/invocations", json={"dataframe_records": rows})


def test_every_answer_is_logged_under_its_id_and_nothing_of_its_file(start, sweep, answers, tmp_path):
    running = start(answer_log=answers)
    files = ("Lindqvist.edf", sweep.read_bytes()), ("Lindqvist-2.edf", b"x"), ("Lindqvist.csv", as_text(300))
    items = running.post(*files, data={"case": " ../007 ", "rate_hz": 256, "unit": "uV"}).json()[
        "predictions"
    ]
    items += invoke(running, sweep, "=1+1", 17.0, None, "").json()["predictions"]
    until(lambda: running.metric("log_entries_total", outcome="written") == 7)

    found = answers.read("sweeps")
    assert [(one.id, one.case, one.label) for one in found] == [
        (i["id"], i["case"], i["label"]) for i in items
    ]
    assert [one.case for one in found] == [*["../007"] * 3, "=1+1", "17", None, None]
    assert {(item["model"], item["version"]) for item in items} == {("sweeps/1", 1)}
    good, torn, loud = found[:3]
    assert (good.probabilities, good.refused, torn.refused) == (EXPECTED, False, True)
    assert "unusual-amplitude" in loud.warnings and "bad_share" in good.quality
    assert loud.profile[0] - good.profile[0] == pytest.approx(2.477, abs=0.01)  # log10(300)
    assert len(good.profile) == len(running.server._loaded.scorer.model.package.trained.info.profiles[0])

    stored = "".join(f"{path}{path.read_text()}" for path in tmp_path.glob("log/**/*.*"))
    messages = [warning["message"] for item in items for warning in item["warnings"]]
    assert items[0]["id"] in stored and len(stored) < 7 * 1000
    assert not any(text in stored for text in ("Lindqvist", ".edf", "O1", items[1]["error"], *messages))


def test_a_case_is_a_short_text(start, sweep):
    running = start()
    for case in ("x" * 129, "a\nb", "\ud800", ["a"], True):
        assert invoke(running, sweep, case).status_code == 400, ascii(case)
    assert "short pseudonym" in running.post(sweep, data={"case": "x" * 129}).json()["message"]


def test_a_log_that_hangs_or_fails_costs_no_answer_and_little_memory(start, sweep, answers, monkeypatch):
    monkeypatch.setattr(recorder, "MAX_PENDING", 2)
    running, go, write = start(answer_log=answers), threading.Event(), answers.write
    monkeypatch.setattr(answers, "write", lambda batch: go.wait(60) and write(batch))
    (blocking := running.temporary.parent / "log" / "sweeps").touch()
    ids = [running.post(sweep).json()["predictions"][0]["id"] for _ in range(3)]
    assert (running.metric("log_pending_entries"), running.metric("log_entries_total", outcome="lost")) == (
        2,
        1,
    )
    go.set()
    until(lambda: running.metric("log_failures_total", action="write"))
    assert running.post(sweep).status_code == 200
    blocking.unlink()
    until(lambda: not running.metric("log_pending_entries"))
    assert [one.id for one in answers.read("sweeps")] == ids[:2]


def test_the_shadow_follows_its_model_and_never_touches_an_answer(
    start, held, sweep, answers, tmp_path, monkeypatch
):
    monkeypatch.setattr(shadow, "MAX_WAITING", 1)
    others, file = pooled(), (sweep.name, sweep.read_bytes())
    running = start(workers=2, answer_log=answers, shadow_reference=str(tmp_path / "model.zip"))

    def ask(**data):
        (item,) = running.post(file, data=data).json()["predictions"]
        assert item["probabilities"] == EXPECTED
        return item

    def shadowed(**labels):
        return running.metric("shadow_recordings_total", **labels)

    def shadow_with(version, **options):
        exported(tmp_path, version, **options)
        running.server.shadow.refresh()

    def finished():
        until(lambda: not running.server.shadow._jobs)

    held.go.set()
    running.server.shadow.refresh()
    ask()  # There is none yet.
    shadow_with(1)
    ask()  # It is the one that answers.
    finished()
    assert shadowed() == 0

    shadow_with(2, edit=lambda info: info.update(classes=["another", "task"]))
    item = ask(case="P-1")
    until(lambda: len(answers.read("sweeps")) == 4, 120)
    served, second = answers.read("sweeps")[-2:]
    assert (second.id, second.case, second.time) == (item["id"], "P-1", served.time)
    assert (second.shadow, second.version, list(second.probabilities)) == (True, 2, ["another", "task"])
    assert running.metric("answers_total") == 3

    # While a request is being scored, the shadow waits with one more, and skips the next.
    finished()
    held.go.clear()
    first = begin(running, file)
    until(lambda: len(held.names) == 4)
    torn = [("torn.edf", b"x")]
    with monkeypatch.context() as patch:
        patch.setattr(package, "diagnosing", diagnosing)
        running.post(*torn), ask()
    assert (shadowed(outcome="scored"), shadowed(outcome="skipped")) == (1, 1)
    held.go.set()
    assert reply_on(first)[0] == 200
    until(lambda: any(one.shadow and one.refused for one in answers.read("sweeps")))

    finished()
    (process,) = pooled() - others
    assert process.nice() > psutil.Process().nice()
    process.suspend()
    before = len(list(running.temporary.iterdir()))
    ask()
    until(lambda: len(list(running.temporary.iterdir())) == before + 2)  # Its files, and its scratch.
    until(lambda: running.server.shadow.pool._executor._pending_work_items)
    process.kill()
    finished()
    assert shadowed(model="sweeps/2", outcome="failed") == 1

    (tmp_path / "model.zip").unlink()
    running.server.shadow.refresh()
    ask()
    assert running.metric("shadow_info") == 0
    assert [path for path in running.leftovers() if list(path.rglob("*.edf"))] == []


def test_a_shadow_needs_a_log_and_a_reference(start, answers):
    with pytest.raises(InputError, match="--shadow: is of no use without a log"):
        start(shadow_reference="sweeps@challenger")
    with pytest.raises(InputError, match="not a model reference"):
        start(answer_log=answers, shadow_reference="@challenger")


def test_the_command_applies_the_retention_and_writes_all_before_it_stops(sweep, answers, tmp_path):
    old = LoggedAnswer(id="old", model="sweeps", version=1, time=datetime.now(UTC) - timedelta(32))
    answers.write([old])
    flags = f"--log={answers.place}", "--log-days=30", "--shadow=sweeps@challenger", "--workers=1"
    with serving(str(SAMPLE), *flags, cwd=tmp_path) as url:
        replies = [requests.post(f"{url}/invocations", json=upload(sweep)) for _ in range(3)]
    assert [one.id for one in answers.read("sweeps")] == [r.json()["predictions"][0]["id"] for r in replies]
