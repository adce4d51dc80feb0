import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from neurofold.data.folds.plan import Fold, Piece, check_apart, plan_folds, within
from neurofold.errors import InputError
from neurofold.study.load import changed
from neurofold.study.schema import Study


def table_of(pairs, splits=None):
    rows = [(f"r{i}", f"s{subject}", label) for i, (subject, label) in enumerate(pairs)]
    return pd.DataFrame(rows, columns=["recording", "subject", "label"]).assign(
        split=splits, duration_s=100.0
    )


def plan(table, **changes):
    return plan_folds(changed(Study(), changes), table, ["a", "b"])


BALANCED = [(subject, subject % 2) for subject in range(10)]


@given(
    st.lists(st.tuples(st.integers(0, 25), st.integers(0, 1)), max_size=60),
    st.sampled_from(["leave-one-out", {"name": "kfold", "k": 2}, {"name": "kfold", "k": 7}]),
    st.integers(0, 2**40),
)
def test_folds_never_share_a_subject_and_test_everything_once(more, folds, seed):
    table = table_of(BALANCED + more)
    made = plan(table, folds=folds, seed=seed)
    subject_of = dict(zip(table["recording"], table["subject"], strict=True))
    for fold in (*made.folds, made.final):
        train, test = ({subject_of[piece.recording] for piece in side} for side in (fold.train, fold.test))
        assert not train & test
        assert not set(fold.spared) & (train | test)
        assert train | test | set(fold.spared) == set(table["subject"])
    assert sorted(piece.recording for fold in made.folds for piece in fold.test) == sorted(table["recording"])


def test_folds_are_stratified_and_ignore_the_order_of_rows():
    table = table_of([(subject, int(subject < 10)) for subject in range(40)])
    made = plan(table)
    assert [sum(int(s[1:]) < 10 for s in fold.test_subjects) for fold in made.folds] == [2] * 5
    assert plan(table.iloc[::-1]) == made != plan(table, seed=1)


def test_the_holdout_is_stable_as_the_cohort_grows():
    gate = {"holdout_share": 0.2}
    small = plan(table_of([(s, s % 2) for s in range(50)]), gate=gate).final
    large = plan(table_of([(s, s % 2) for s in range(400)]), gate=gate, seed=3).final
    assert small.test_subjects and set(small.test_subjects) <= set(large.test_subjects)
    assert set(small.train_subjects) <= set(large.train_subjects)
    assert 60 < len(large.test_subjects) < 100


def test_a_holdout_that_would_take_a_whole_class_is_dropped_with_a_warning():
    gate = {"holdout_share": 0.3}
    usual = plan(table_of([(s, s % 2) for s in range(20)]), gate=gate)
    assert not usual.notices
    rare = table_of([(s, int(f"s{s}" in usual.final.test_subjects)) for s in range(20)])
    made = plan(rare, gate=gate, folds={"name": "kfold", "k": 2})
    assert not made.final.test and [notice.code for notice in made.notices] == ["no-holdout"]


def test_a_given_split_refuses_or_reports_a_subject_on_both_sides():
    table = table_of([*BALANCED, (0, 0)], ["train"] * 8 + ["test"] * 3)
    with pytest.raises(InputError, match="from s0"):
        plan(table, folds="given")
    made = plan(table, folds={"name": "given", "on_overlap": "test-only"})
    assert "s0" in made.folds[0].test_subjects and "s0" not in made.folds[0].train_subjects
    assert "s0" in made.notices[0].message
    assert made.final.train == made.folds[0].train


def test_blocks_of_time_keep_overlapping_windows_apart():
    onsets = np.arange(0, 97, 2.0)
    index = pd.DataFrame({"recording": "r0", "onset_s": onsets, "stop_s": onsets + 4})
    fold = plan(table_of([(0, 0), (0, 1)]), folds={"name": "time-blocks", "k": 4, "gap_s": 5}).folds[1]
    assert list(onsets[within(fold.test, index)]) == list(range(26, 47, 2))
    assert list(onsets[within(fold.train, index)]) == [*range(0, 17, 2), *range(56, 97, 2)]


def test_the_check_finds_shared_time():
    first, second = (Piece(recording="r", subject="s", start_s=a, stop_s=b) for a, b in ((0, 10), (9, 20)))
    with pytest.raises(InputError, match="same data"):
        check_apart(Fold(name="fold", train=(first,), test=(second,)), by_subject=False)


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        (BALANCED[:4], "5 folds need as many subjects, and the data has 4"),
        ([(s, int(s == 0)) for s in range(9)], "no 'b' to train on"),
    ],
)
def test_a_cohort_that_cannot_be_divided_is_refused(pairs, message):
    with pytest.raises(InputError, match=message):
        plan(table_of(pairs))
