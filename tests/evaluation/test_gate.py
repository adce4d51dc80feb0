"""The gate's rules, on arrays."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from benchmarks.gate import challengers, first_versions, table_of
from neurofold.evaluation.calibration import Calibration
from neurofold.evaluation.class_scoring import FEWEST_TO_BEAT_CHANCE
from neurofold.evaluation.gate import Match, chance_interval
from neurofold.evaluation.metrics import score
from neurofold.evaluation.units import Contender, common_units, on_common_units
from neurofold.registry.gate.conditions import against
from neurofold.study.schema import Gate, Study


@pytest.mark.parametrize("subjects", [14, 60])
def test_fewer_than_one_in_twenty_cohorts_of_noise_beat_chance(subjects):
    assert first_versions(subjects, 0.5, "kfold", 120)[1] < 0.05


def test_a_clear_effect_does():
    assert first_versions(30, 0.95, "kfold", 20)[1] >= 0.9


def test_validate_knows_how_few_subjects_can_beat_chance():
    def lowest(each):
        labels = np.arange(2 * each) % 2
        return chance_interval(table_of(labels, labels - 0.5), 5)[0]

    assert lowest(FEWEST_TO_BEAT_CHANCE - 1) <= 0.5 < lowest(FEWEST_TO_BEAT_CHANCE)


def test_a_worse_challenger_seldom_wins_and_a_better_one_seldom_loses():
    assert challengers(50, -0.1, 0.5, 40)[1] <= 0.1 and challengers(50, 0.1, 0.5, 20)[1] >= 0.9


def test_at_ten_subjects_an_equal_wins_and_one_that_errs_on_others_does_not():
    def verdict(new, old):
        labels = np.arange(10) // 5
        tables = (table_of(labels, np.array(scores) / 10) for scores in (new, old))
        return against(Match.of(*tables, "auc"), Gate(), "1", overlapped=False)

    assert verdict([4, 3, 2, 1, 0, 9, 8, 7, 6, 5], range(10))[0]
    passed, reason = verdict([0, 1, 2, 3, 10, 5, 6, 7, 8, 9], [0, 1, 2, 3, 4, -1, 6, 7, 8, 9])
    assert not passed and "0.800 against 0.800" in reason and "may be luck" in reason


def segments(window_s, shift, seed=0, offset_s=0):
    """Eight subjects' recordings of 400 s, whose second half is of the second class."""
    onsets = np.arange(offset_s, 400 - window_s + 1, window_s, dtype=float)
    rows = pd.DataFrame([(f"s{i}", t) for i in range(8) for t in onsets], columns=["subject", "onset_s"])
    labels = (rows["onset_s"] >= 200).astype(int)
    positive = expit(np.random.default_rng(seed).normal(size=len(rows)) + shift * (labels - 0.5))
    others = {"recording": rows["subject"], "channel": "", "control": False, "fold": "fold-1"}
    return rows.assign(
        stop_s=rows["onset_s"] + window_s, label=labels, p0=1 - positive, p1=positive, **others
    )


def contender(rows, classes=("a", "b"), calibration=None):
    return Contender(Study(), classes, rows, {"fold-1": calibration})


def test_long_segments_get_no_advantage_over_short_ones():
    long, short = segments(20, 0.9, 1), segments(2, 0.6)
    assert score(long)["auc"] > score(short)["auc"]
    new, old = on_common_units(contender(long), contender(short), "segment")
    by_hand = short.groupby(["subject", short["onset_s"] // 20])[["label", "p1"]].mean()
    assert old["p1"].tolist() == pytest.approx(by_hand["p1"].tolist())
    result = Match.of(new, old, "auc")
    assert result.champion > 0.85 > result.challenger and not against(result, Gate(), "1", False)[0]
    back = Match.of(*on_common_units(contender(short), contender(long), "segment"), "auc")
    assert (back.challenger, back.champion) == (result.champion, result.challenger)


def test_segments_on_another_grid_are_matched_to_the_nearest_with_their_label():
    first, second = common_units(segments(4, 1), segments(4, 1, offset_s=1))
    assert len(first) == len(second) == 8 * 99
    assert (second["onset_s"].to_numpy() - first["onset_s"].to_numpy() == 1).all()


def test_each_answers_with_its_own_threshold_and_order_of_classes():
    rows = segments(20, 2)
    mirrored = rows.assign(label=1 - rows["label"], p0=rows["p1"], p1=rows["p0"])
    wary = Calibration(level="segment", slope=1, offsets=(0, 0), threshold=0.8)
    new, old = on_common_units(
        contender(rows), contender(mirrored, ("b", "a"), wary), "segment", answers=True
    )
    assert old["label"].equals(new["label"]) and old["p1"].tolist() == pytest.approx(new["p1"].tolist())
    assert (new["answer"] == (new["p1"] > 0.5)).all() and (old["answer"] == (new["p1"] > 0.2)).all()
