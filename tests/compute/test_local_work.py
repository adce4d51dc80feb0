import gc
import os
from functools import partial

import pandas as pd
import pytest

from neurofold.compute import background, threads
from neurofold.compute.background import defer, overlapping
from neurofold.compute.ray_cluster import spread
from neurofold.data.validation import expectations
from neurofold.data.validation.expectations import check_once
from neurofold.data.validation.rules import Rule
from neurofold.errors import InputError
from neurofold.storage.workspace import Workspace
from neurofold.study.schema import Compute

AUTO = Compute(backend="auto")


def test_short_work_needs_no_ray_unless_a_cluster_is_named(monkeypatch):
    seen, counts = [], []
    spread(seen.append, range(9), AUTO, counts.append)  # Outside a `ray_scope`, starting Ray would fail.
    assert sorted(seen) == list(range(9)) and counts[-1] == 9
    monkeypatch.setenv("RAY_ADDRESS", "127.0.0.1:1")
    assert not threads.starts_locally(AUTO)


def test_work_that_proves_long_is_left_from_a_known_item_on(monkeypatch):
    monkeypatch.setattr(threads, "TRIAL_S", 0)
    monkeypatch.setattr(threads, "LONG_S", 0)
    seen = []
    count = threads.while_short(seen.append, range(50), lambda done: None)
    assert 0 < count <= threads.MAX_THREADS and sorted(seen) == list(range(count))


def test_threads_never_collect_garbage_which_could_break_anothers_parsing():
    seen = []
    threads.while_short(lambda _: seen.append(gc.isenabled()), range(3), lambda done: None)
    assert seen == [False] * 3 and gc.isenabled()


def test_a_fault_in_a_thread_is_raised():
    with pytest.raises(ZeroDivisionError):
        threads.while_short(lambda number: 1 / number, [1, 0, 2], lambda done: None)


def test_deferred_work_runs_in_another_process_first_and_its_fault_comes_at_the_end(tmp_path):
    with pytest.raises(FileExistsError), overlapping():
        defer(partial(os.mkdir, tmp_path / "made"))
        reached = True
    assert reached and (tmp_path / "made").is_dir()


def test_the_library_has_the_last_word_on_a_table_that_went_ahead(tmp_path, monkeypatch):
    table = pd.DataFrame({"recording": ["a", "b"], "rate_hz": [100, 10]})
    rules, workspace = [Rule("rate_hz", "is slow", low=50)], Workspace(tmp_path)
    monkeypatch.setattr(Rule, "broken_by", lambda self, value: False)
    with pytest.raises(InputError, match="b: is slow"), overlapping():
        assert check_once(table, rules, workspace, overlap=True)[1] == ()
    assert [problem.recording for problem in check_once(table, rules, workspace, overlap=True)[1]] == ["b"]


def test_the_library_agrees_in_the_background_without_its_connectors(tmp_path, monkeypatch):
    monkeypatch.setattr(background, "PATIENCE_S", 300)
    monkeypatch.setattr(expectations, "check_table", lambda *given: pytest.fail("it was left to the run"))
    table = pd.DataFrame({"recording": ["a"], "rate_hz": [100]})
    with overlapping():
        check_once(table, [Rule("rate_hz", "is slow", low=50)], Workspace(tmp_path), overlap=True)
    assert list(tmp_path.glob("expectations/*/results.json"))
