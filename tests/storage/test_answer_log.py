import os
import uuid
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta, timezone

import pytest

from neurofold.errors import InputError, ServiceError
from neurofold.storage.answer_log import AnswerLog, LoggedAnswer
from neurofold.storage.json_store import JsonStore
from tests.data.manifests.test_sources_on_s3 import BUCKET
from tests.storage.test_buckets import use_keys

NOW = datetime.now(UTC)


def answer(answer_id, days_ago=0, model="eeg", **fields):
    return LoggedAnswer(id=str(answer_id), model=model, version=1, time=NOW - timedelta(days_ago), **fields)


def ids(entries):
    return [one.id for one in entries]


@pytest.fixture(params=["folder", "s3"])
def log(request, tmp_path):
    if request.param == "folder":
        return AnswerLog(tmp_path / "log")
    request.getfixturevalue("s3")
    return AnswerLog(f"s3://{BUCKET}/{uuid.uuid4().hex}/")


def test_answers_come_back_in_order_once_and_by_model(log):
    log.check()
    assert log.read("eeg") == [] and JsonStore(log.place).under() == {}
    full = answer("b", case="Ü\u2028", values={"value": 3.5, "interval": None}, profile=(1.0, float("-inf")))
    second = full.model_copy(update={"shadow": True, "version": 2})
    log.write([second, full, answer("a", 3), answer("c", model="eeg2"), answer("d", model="../ü")])
    log.write([answer("a", 1)])
    assert log.read("eeg") == [answer("a", 3), full, second]
    assert ids(log.read("../ü")) == ["d"]
    for zone in (UTC, timezone(timedelta(hours=23))):
        assert ids(log.read("eeg", since=NOW.astimezone(zone))) == ["b", "b"]
    assert log.read("eeg", since=NOW.replace(tzinfo=None) + timedelta(seconds=1)) == []


def test_what_is_no_entry_is_counted_and_a_later_format_is_refused_but_kept(log):
    store, name = JsonStore(log.place), f"eeg/{NOW.date()}-{'0' * 32}.jsonl"
    log.write([answer("a")])
    timeless = answer("c").model_dump_json(exclude={"time"})
    lines = [answer("b").model_dump_json(), "[]", "{}", '{"format": "x"}', timeless, "", '{"format": 1, "ti']
    store.write_bytes(name, "\r\n".join(lines).encode() + b"\n\xff")
    store.write_bytes("eeg/notes.txt", b"mine")
    store.write_bytes(f"eeg/{'0' * 32}.tmp", b"what a kill leaves")
    found = log.read("eeg")
    assert (ids(found), found.skipped) == (["a", "b"], 7)
    store.write_bytes(name, b'{"format": 2}')
    log.tidy("eeg")
    with pytest.raises(InputError, match=r"format 2.*Upgrade neurofold"):
        log.read("eeg")


def test_tidying_leaves_a_file_a_day_and_deletes_only_its_own_old_ones(log):
    store = JsonStore(log.place)
    for number, days_ago in enumerate([0, 0, 30, 30, 31]):
        log.write([answer(number, days_ago)])
    log.write([answer("other", 99, "eeg2")])
    foreign = {"eeg/2001-01-01-notes.jsonl", f"eeg/copy/2001-01-01-{'0' * 32}.jsonl", "notes.txt"}
    for name in foreign:
        store.write_bytes(name, b"")
    log.tidy("eeg")
    assert len(log.read("eeg")) == 5
    log.tidy("eeg", keep_days=30)
    assert (ids(log.read("eeg")), ids(log.read("eeg2"))) == (["2", "3", "0", "1"], ["other"])
    assert foreign <= store.under().keys() and len(store.under()) == len(foreign) + 3


def test_what_a_kill_left_goes_once_it_is_old(tmp_path):
    (tmp_path / "eeg").mkdir()
    old, new = (tmp_path / "eeg" / f"{digit * 32}.tmp" for digit in "01")
    old.touch(), new.touch()
    os.utime(old, (0, 0))
    AnswerLog(tmp_path).tidy("eeg")
    assert (old.exists(), new.exists()) == (False, True)


def test_two_replicas_write_and_tidy_at_once(log):
    def replica(name):
        own = AnswerLog(log.place)
        for number in range(12):
            own.write([answer(f"{name}{number}")])
            own.tidy("eeg")

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(replica, "ab"))
    assert len(log.read("eeg")) == 24


def test_a_reader_misses_nothing_that_is_merged_meanwhile(log, monkeypatch):
    log.write([answer("a")])
    log.write([answer("b")])
    under = JsonStore.under

    def overtaken(store, folder):
        monkeypatch.setattr(JsonStore, "under", under)
        listed = under(store, folder)
        log.tidy("eeg")
        return listed

    monkeypatch.setattr(JsonStore, "under", overtaken)
    assert ids(log.read("eeg")) == ["a", "b"]


def test_a_bad_place_is_named(tmp_path, meter, monkeypatch):
    for place in ("", "gs://bucket/log", "s3://"):
        with pytest.raises(InputError, match="neither a folder nor"):
            AnswerLog(place)
    (tmp_path / "file").touch()
    for place in ("file", "file/log"):
        with pytest.raises(InputError, match="cannot be written to"):
            AnswerLog(tmp_path / place).check()
    with pytest.raises(InputError, match="no such folder"):
        AnswerLog(tmp_path / "typo").read("eeg")
    with pytest.raises((InputError, ServiceError), match="bucket"):
        AnswerLog("s3://typo/log").read("eeg")
    use_keys(monkeypatch, "wrong", "wrong")
    for act in (AnswerLog.check, lambda log: log.read("eeg")):
        with pytest.raises(ServiceError, match="access is denied"):
            act(AnswerLog(f"s3://{BUCKET}/log"))


def test_the_deployed_servers_key_opens_the_log_alone(s3, meter, monkeypatch):
    s3.create_bucket(Bucket="neurofold")
    JsonStore("s3://neurofold/workspace").write("a", 1)
    use_keys(monkeypatch, os.environ["LOG_ACCESS_KEY"], os.environ["LOG_SECRET_KEY"])
    log = AnswerLog("s3://neurofold/answers")
    log.check()
    log.tidy("eeg")
    for number in range(3):
        log.write([answer(number, 9 * (number // 2))])
    log.tidy("eeg", keep_days=1)
    assert ids(log.read("eeg")) == ["0", "1"]
    other = JsonStore("s3://neurofold/workspace")
    for act in (other.under, lambda: other.read("a"), lambda: other.write("b", 1), lambda: other.remove("a")):
        with pytest.raises(ServiceError, match="access is denied"):
            act()


def test_a_folder_has_one_name_however_it_is_reached(tmp_path):
    assert AnswerLog(tmp_path / "project" / ".." / "answers").place == AnswerLog(tmp_path / "answers").place


def test_a_case_is_forgotten_while_a_server_writes_and_tidies(log):
    cases = ["zoë", "zoë-2", 'x"case":"zoë"', None]
    for start in range(0, 24, 4):
        log.write(answer(start + i, case=case, model=f"m{start % 8}") for i, case in enumerate(cases))
    assert log.count({"zoë"}) == 6

    def serve():
        for number in range(100, 104):
            log.write([answer(number, model="m0")])
            log.tidy("m0")

    with ThreadPoolExecutor() as pool:
        serving = pool.submit(serve)
        log.forget({"zoë"})
        serving.result()
    log.forget({"zoë"})  # A merge that began before the first call may end after it.
    assert log.count({"zoë"}) == 0
    left = {int(one.id) for model in ("m0", "m4") for one in log.read(model)}
    assert left == {number for number in range(24) if number % 4} | set(range(100, 104))
