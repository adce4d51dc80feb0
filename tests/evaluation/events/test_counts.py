import numpy as np
import pandas as pd
import pytest
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring, SampleScoring

from neurofold.evaluation.events.counts import chance_counts, counts, sample_counts
from neurofold.evaluation.events.figures import by_subject, figures, lead_over_chance
from neurofold.evaluation.events.matching import Matching
from neurofold.evaluation.events.rule import Rule, detected
from tests.evaluation.events.tables import steps


@pytest.mark.parametrize(
    ("ours", "scorer"), [(lambda t: counts(t, Matching()), EventScoring), (sample_counts, SampleScoring)]
)
def test_a_shuffled_table_gives_timescorings_counts_summed_by_subject(ours, scorer):
    table = steps(np.random.default_rng(0), subjects=3, files=2, effect=0.25, event_s=150, step_s=0.5)
    table["answer"] = detected(table, Rule(smooth_s=8, threshold=0.12))
    rows = []
    for (subject, _), own in table.groupby(["subject", "recording"]):
        marks = own[["true_onset_s", "true_stop_s"]].dropna().drop_duplicates().to_numpy()
        one = scorer(
            Annotation(list(map(tuple, marks)), 2, len(own)), Annotation(own["answer"].to_numpy(), 2)
        )
        rows.append((subject, one.refTrue, one.tp, one.fp, one.numSamples / one.fs / 86_400))
    theirs = (
        pd.DataFrame(rows, columns=["subject", "marks", "found", "false", "days"]).groupby("subject").sum()
    )
    assert 0 < theirs["found"].sum() < theirs["marks"].sum()
    assert theirs["false"].all()
    found = by_subject(ours(table.sample(frac=1, random_state=0))).loc[theirs.index, theirs.columns]
    assert found.to_numpy() == pytest.approx(theirs.to_numpy())


def test_time_that_nobody_read_has_no_false_alarms_and_no_hours():
    table = steps(np.random.default_rng(0), subjects=1, events=0)
    table["answer"] = table["onset_s"].isin([100, 2000])
    table.loc[table["onset_s"] < 1800, "label"] = -1
    assert figures(counts(table, Matching()))["false_per_day"] == pytest.approx(48)


def test_frequent_alarms_reach_a_fair_f1_without_skill_and_do_not_beat_chance():
    rng = np.random.default_rng(0)

    def judged(effect):
        table = steps(rng, subjects=8, seconds=1800, events=6, effect=effect)
        table["answer"] = detected(table, Rule(threshold=0.5))
        found = counts(table, Matching())
        return figures(found)["f1"], lead_over_chance(found, chance_counts(table, Matching()))[0]

    f1, lead = np.transpose([judged(0) for _ in range(5)])
    assert f1.mean() > 0.35
    assert (lead < 0).all()
    table = steps(rng, effect=4)
    table["answer"] = detected(table, Rule(smooth_s=10, threshold=0.3))
    assert lead_over_chance(counts(table, Matching()), chance_counts(table, Matching()))[0] > 0.2
