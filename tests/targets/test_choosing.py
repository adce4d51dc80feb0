import pytest

from neurofold.errors import InputError
from neurofold.study.load import load_study
from neurofold.targets.choosing import doubts_of_kind, with_target

SCORES = [str(value) for value in range(10, 30)]


@pytest.mark.parametrize(
    ("column", "cells", "kind"),
    [
        ("mmse", SCORES, "number"),
        ("age", [*SCORES, ">89"], "number"),
        ("moca", [*SCORES, *["not done"] * 20], "number"),
        ("moca", [f"{score}/30" for score in SCORES], "number"),
        ("flicker", [f"{score} Hz" for score in SCORES] * 2, "classes"),
        ("grade", ["1", "2", "3", "4"] * 5, "classes"),
        ("sex", ["f", "m"] * 10, "classes"),
        (None, SCORES, "classes"),
    ],
)
def test_a_column_of_many_numbers_is_a_number(column, cells, kind):
    assert with_target(load_study("eeg", target=column), cells).target.name == kind


@pytest.mark.parametrize(
    ("count", "advice"), [(2, None), (4, "target=number"), (7, "target=classes"), (20, None)]
)
def test_a_column_that_could_be_either_is_warned_of(count, advice):
    notices = doubts_of_kind(load_study("eeg", target="grade"), SCORES[:count] * 3)
    assert [advice in notice.message for notice in notices] == ([True] if advice else [])


def test_the_study_can_say_which_it_is():
    study = load_study("eeg", overrides=["target=classes"], target="mmse")
    assert with_target(study, SCORES).target.name == "classes"


def test_a_number_keeps_only_what_applies_to_it():
    study = with_target(load_study("eeg", overrides=["gate.minimum.r=0.3"], target="mmse"), SCORES)
    assert (study.gate.metric, study.gate.minimum) == ("r2", {"r": 0.3})
    assert [analysis.name for analysis in study.evaluation.analyses] == ["blend-choice", "site-changes"]
    assert study.evaluation.pooling.name == "mean"
    assert with_target(study, SCORES) == study


def test_classes_keep_the_whole_study():
    study = load_study("eeg")
    assert with_target(study, ["a", "b"]).model_dump(exclude={"target"}) == study.model_dump(
        exclude={"target"}
    )


def test_a_method_that_needs_classes_is_refused_by_name():
    with pytest.raises(InputError, match="'bags' needs classes"):
        with_target(load_study("tumor-mil", target="mmse"), SCORES)


def test_models_of_different_columns_have_different_names():
    names = {load_study("eeg", data="ward", target=column).name for column in (None, "label", "mmse", "age")}
    assert names == {"eeg-ward", "eeg-ward-mmse", "eeg-ward-age"}
