import numpy as np
import pandas as pd
import pytest

from neurofold.data.folds.forward import AutoFolds
from neurofold.data.folds.plan import plan_folds
from neurofold.errors import InputError
from neurofold.study.load import load_study


def plan(files, folds="forward"):
    """`files` has each one's subject, start and onsets. All last 100 s, and events 4 s."""
    rows = [
        (name, subject, int(bool(onsets)), None, 100.0, start, np.add.outer(onsets, [0, 4]))
        for name, (subject, start, onsets) in files.items()
    ]
    names = ["recording", "subject", "label", "split", "duration_s", "start", "events"]
    return plan_folds(
        load_study("events", overrides=[f"folds={folds}"]), pd.DataFrame(rows, columns=names), ()
    )


def times(pieces):
    return [(piece.recording, piece.start_s, piece.stop_s) for piece in pieces]


def test_each_fold_tests_what_follows_all_that_it_trains_on():
    first, second = plan({"a": ("s", 500, [10, 50]), "b": ("s", 0, [20, 40]), "c": ("s", 900, [])}).folds
    assert (times(first.train), times(first.test)) == ([("b", 0, 77)], [("b", 77, None), ("a", 0, 32)])
    assert times(second.train) == [("b", 0, None), ("a", 0, 32)]
    assert times(second.test) == [("a", 32, None), ("c", 0, None)]


def test_files_without_a_start_follow_their_numbers():
    (fold,) = plan({"run-10": ("s", None, [48]), "run-9": ("s", None, [48])}).folds
    assert (times(fold.train), times(fold.test)) == ([("run-9", 0, None)], [("run-10", 0, None)])


def test_one_event_is_too_few():
    with pytest.raises(InputError, match="only one marked event"):
        plan({"a": ("s", 0, [10])})


def test_subjects_without_events_are_tested_and_nobody_is_spared():
    folds = plan(
        {name: (name, 0, [10] if name in "abc" else []) for name in "abcdefg"}, "leave-one-out"
    ).folds
    assert [(len(fold.train), len(fold.test)) for fold in folds] == [(6, 1)] * 7


def test_events_of_one_subject_among_several_cannot_be_tested_by_subject():
    with pytest.raises(InputError, match="folds=forward"):
        plan({"a": ("a", 0, [10, 30]), "b": ("b", 0, [])}, "leave-one-out")


@pytest.mark.parametrize(
    ("marked", "quiet", "name", "k"),
    [(1, 0, "forward", 4), (1, 5, "forward", 4), (2, 4, "kfold", 2), (30, 0, "kfold", 5), (0, 3, "kfold", 3)],
)
def test_auto_goes_by_subject_if_several_have_events(marked, quiet, name, k):
    table = pd.DataFrame({"subject": range(marked + quiet), "events": [[(0, 1)]] * marked + [[]] * quiet})
    chosen = AutoFolds().settled(table)
    assert (chosen.name, chosen.k) == (name, k)
