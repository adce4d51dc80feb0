import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from benchmarks.fold_bias import CLASSES, SCHEMES, cohort_table, nearest_mean_aucs, spectra, study_of
from neurofold.data.folds.class_mix import spared_subjects
from neurofold.data.folds.plan import plan_folds
from neurofold.evaluation.class_scoring import cautions
from neurofold.evaluation.metrics import score
from neurofold.study.schema import Study


@pytest.mark.parametrize("scheme", SCHEMES)
def test_noise_gives_chance_and_a_signal_is_kept(scheme):
    study, noise = study_of("mrs", scheme), spectra(400, 0, 0)
    assert nearest_mean_aucs(study, noise).mean() == pytest.approx(0.5, abs=0.03)
    assert nearest_mean_aucs(study, noise[:200], plain=True).mean() < 0.47
    assert nearest_mean_aucs(study, spectra(20, 3, 0)).mean() > 0.95


def test_every_fold_fits_as_many_of_each_class_and_the_final_model_fits_all():
    table = cohort_table()
    plan, labels = (
        plan_folds(study_of("mrs", "leave-one-out"), table, CLASSES),
        table.set_index("subject")["label"],
    )
    for fold in plan.folds:
        assert list(np.bincount(labels[[piece.subject for piece in fold.train]])) == [5, 5]
        assert len(fold.spared) == 1 and sorted(fold.train_subjects + fold.test_subjects) == list(
            labels.index
        )
    assert len({fold.spared for fold in plan.folds}) > 2 and len(plan.final.train) == 12


def test_nobody_is_spared_in_a_large_cohort_or_where_each_has_both_classes():
    large = pd.DataFrame({"subject": np.arange(203).astype(str), "label": np.arange(203) % 2})
    paired = pd.DataFrame({"subject": (np.arange(24) // 2).astype(str), "label": np.arange(24) % 2})
    for table, k in (large, 5), (paired, 12):
        names = table["subject"].unique()
        sides = [(set(names) - set(names[i::k]), set(names[i::k])) for i in range(k)]
        assert not any(spared_subjects(table, sides, 0))


def test_the_auc_of_uneven_folds_pairs_subjects_within_a_mix_and_says_so():
    rng, mixes = np.random.default_rng(0), np.repeat([0, 1], 20)
    labels = (np.arange(40) % 20 < np.where(mixes, 16, 5)).astype(int)
    scores = rng.uniform(0, 0.4, 40) + 0.1 * labels + 0.5 * (1 - mixes)
    table = pd.DataFrame(
        {"subject": range(40), "label": labels, "p0": 1 - scores, "p1": scores, "mix": mixes}
    )
    within = [roc_auc_score(labels[mixes == mix], scores[mixes == mix]) for mix in (0, 1)]
    assert score(table)["auc"] == pytest.approx(np.average(within, weights=[5 * 15, 16 * 4]))
    assert score(table.assign(mix=labels))["auc"] == pytest.approx(roc_auc_score(labels, scores))
    assert [notice.code for notice in cautions(table.assign(control=False), Study(), CLASSES)] == [
        "uneven-folds"
    ]
