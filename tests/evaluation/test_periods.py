import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn import metrics

from neurofold.evaluation import pooling
from neurofold.evaluation.periods import chance_range, class_metrics, pool_periods, separation
from neurofold.evaluation.pooling import MeanPooling


def predictions(**columns):
    table = pd.DataFrame({"fold": "f", "subject": "a", **columns})
    return table.assign(p0=1 - table["p1"])


def test_pools_follow_the_clock_and_never_cross_a_class_or_an_animal():
    table = predictions(
        subject=list("aaaaab"),
        time_s=[0, 25, 30, 35, 3000, 0],
        label=[0, 0, 0, 1, 1, 0],
        p1=[0.1, 0.3, 0.5, 0.7, 0.9, 1],
    )
    pooled = pool_periods(MeanPooling(), table, 30, ["fold"]).sort_values(["subject", "time_s", "label"])
    assert pooled[["subject", "time_s", "label", "segments"]].to_numpy().tolist() == [
        ["a", 0, 0, 2],
        ["a", 30, 0, 1],
        ["a", 30, 1, 1],
        ["a", 3000, 1, 1],
        ["b", 0, 0, 1],
    ]
    np.testing.assert_allclose(pooled["p1"], [0.2, 0.5, 0.7, 0.9, 1])


def test_class_metrics_equal_scikit_learns_and_are_blank_for_a_class_that_is_absent():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.dirichlet([1, 1, 1], 200), columns=["p0", "p1", "p2"])
    table = table.assign(fold=["f"] * 100 + ["g"] * 100, label=np.r_[np.arange(100) % 3, np.arange(100) % 2])
    found, own = class_metrics(table, ["fold"]).set_index(["fold", "positive"]), table[:100]
    truth, called = own["label"] == 2, own.iloc[:, :3].to_numpy().argmax(axis=1) == 2
    assert found.loc["f", 2].to_dict() == pytest.approx(
        {
            "auc": metrics.roc_auc_score(truth, own["p2"]),
            "sensitivity": metrics.recall_score(truth, called),
            "specificity": metrics.recall_score(~truth, ~called),
            "precision": metrics.precision_score(truth, called),
            "f1": metrics.f1_score(truth, called),
        }
    )
    assert found.loc["g", 2].isna().all()


def test_the_range_of_chance_is_that_of_the_rank_sum_and_agreeing_folds_do_not_narrow_it():
    table = predictions(time_s=np.arange(80), label=np.arange(80) // 40, p1=np.linspace(0, 1, 80))
    reach = 1.96 * np.sqrt(81 / (12 * 40 * 40))
    found = chance_range(table, seed=0, shuffles=5000)
    assert found == pytest.approx((0.5 - reach, 0.5 + reach), abs=0.01)
    assert chance_range(pd.concat([table, table.assign(fold="g")], ignore_index=True), 0, 5000) == found


def test_separation():
    a, b = np.array([3.0, 4, 5]), np.array([0.0, 1, 2])
    # For two groups ANOVA is the t test; 2 of the 20 ways to split six ranks are this extreme.
    assert separation(a, b) == pytest.approx(
        {"cohens_d": 3, "anova_p": stats.ttest_ind(a, b).pvalue, "rank_sum_p": 0.1}
    )
    assert np.isnan(list(separation(a, b[:0]).values())).all()


@pytest.mark.parametrize("by", [["fold", "time_s"], ["recording"], ["subject"]])
def test_a_large_table_is_pooled_in_portions_as_it_would_be_whole(by, monkeypatch):
    rng = np.random.default_rng(0)
    owners, p1 = rng.choice(7, 400, p=[0.02, 0.02, 0.5, 0.02, 0.02, 0.4, 0.02]), rng.random(400)
    table = pd.DataFrame({"recording": owners, "subject": owners // 2, "fold": owners // 4}).astype(
        "category"
    )
    table = table.assign(time_s=rng.integers(0, 30, 400), label=rng.integers(0, 2, 400), p0=1 - p1, p1=p1)
    whole = pooling.pool(pooling.MeanPooling(), table, by)
    monkeypatch.setattr(pooling, "PORTION", 50)
    pd.testing.assert_frame_equal(pooling.pool(pooling.MeanPooling(), table, by), whole)


def test_stacked_tables_keep_their_names_as_categories():
    tables = [pd.DataFrame({"recording": pd.Categorical(names)}) for names in (["b", "c"], ["a", "b"])]
    names = pooling.concatenated(tables, ["recording"])["recording"]
    assert (list(names), list(names.cat.categories)) == (["b", "c", "a", "b"], ["a", "b", "c"])
