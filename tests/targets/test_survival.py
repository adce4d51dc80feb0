"""Times and events as people type them, and the grid of a curve."""

import numpy as np
import pandas as pd
import pytest
import torch

from neurofold.errors import InputError
from neurofold.study.load import load_study
from neurofold.targets.base import target_of
from neurofold.targets.labels import LabelledSpan, Labels
from neurofold.targets.survival import round_times


def study(event="status", *settings):
    return load_study("mrs", target="months", event=event, overrides=settings)


def read(*texts):
    found = {str(place): Labels(spans=(LabelledSpan(label=text),)) for place, text in enumerate(texts)}
    return list(target_of(study()).read(found).labels.values())


@pytest.mark.parametrize(
    "cells",
    ["1 0", "1.0 0,0", "Yes no", "Y N", "TRUE False", "event Censored", "dead Alive", "DECEASED living"],
)
def test_events_are_read_as_people_type_them(cells):
    assert study().target.joined(["3", "4"], cells.split(), "file") == ["3", "4+"]


@pytest.mark.parametrize(
    ("column", "cells", "value"),
    [
        ("status", "2 1", "2"),
        ("censored", "0 1", "0"),
        ("alive", "No Yes", "no"),
        ("end", "relapse ok", "relapse"),
    ],
)
def test_an_ambiguous_column_is_refused_with_a_remedy_that_works(column, cells, value):
    setting = f"target.event_values=[{value}]"
    with pytest.raises(InputError) as refusal:
        study(column).target.joined(["3", "4"], cells.split(), "file")
    assert setting in refusal.value.remedy
    assert study(column, setting).target.joined(["3", "4"], cells.split(), "file") == ["3", "4+"]


def test_a_bad_time_or_a_blank_event_is_its_recordings_problem():
    texts = study().target.joined(["2,5", "-1", "soon", "7"], ["0", "1", "0", ""], "file")
    good, negative, word, blank = read(*texts)
    assert good.names == {"2.5+"} and "'-1' for months" in negative.problem
    assert "'soon' for months" in word.problem and "empty status" in blank.problem


def test_a_cohort_without_an_event_that_another_outlasts_is_refused():
    target = target_of(study())
    assert "no recording is followed" in target.unlearnable(read("3+", "4+"))[0]
    assert "outlasts" in target.unlearnable(read("3+", "4"))[0]
    assert target.unlearnable(read("4+", "4")) is None


@pytest.mark.parametrize("scale", [0.01, 1, 7, 3650])
def test_the_grid_is_coarse_and_follows_the_events_in_any_unit(scale):
    time = scale * np.random.default_rng(0).lognormal(0, 1.5, 200)
    times = round_times(time, np.ones(200, bool))
    assert 6 <= len(times) <= 22 and not set(times) & set(time) and times == sorted(times)
    assert (time < times[0]).mean() <= 0.15 and 0.1 <= (time > times[-1]).mean() < 0.15


def test_the_loss_is_lowest_at_the_true_hazard_ratio_and_stays_finite():
    target = target_of(study())
    truth = np.array([[1, 0.2, 1], [0, 0.3, 2]], np.float32)
    risks = np.linspace(-2, 2, 401)
    losses = [target.array_loss(np.full((2, 1), risk), truth).sum() for risk in risks]
    assert risks[np.argmin(losses)] == pytest.approx(np.log(1 / 0.5), abs=0.01)
    wild = np.array([[500.0], [-500.0]], np.float32)
    loss = target.loss(torch.tensor(wild), torch.tensor(truth)).numpy()
    assert np.isfinite(loss).all() and loss == pytest.approx(target.array_loss(wild, truth))


def test_each_outcome_weighs_the_same_however_many_a_subject_has():
    index = pd.DataFrame({"subject": list("aaab"), "label": 0, "true_time": [9, 9, 4, 2], "true_event": 1})
    weights = target_of(study()).sample_weights(index)
    assert weights / weights[-1] == pytest.approx([0.5, 0.5, 1, 1])
