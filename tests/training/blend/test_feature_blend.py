import numpy as np
import pandas as pd
import pytest
import torch
from sklearn.metrics import roc_auc_score

from neurofold.data.preprocessing.examples import Examples
from neurofold.data.preprocessing.spans import span_numbers
from neurofold.electrodes.montage import Montage
from neurofold.electrodes.reduction import by_order
from neurofold.errors import InputError
from neurofold.evaluation.pooling import log_probabilities
from neurofold.features.extractors.cross_spectra import CROSS_SPECTRA
from neurofold.models.blend.matrices import FOR_THE_MEAN, TangentModel
from neurofold.study.load import changed, load_study
from neurofold.training.context import Context
from neurofold.training.model_info import ModelInfo
from neurofold.training.trained import Trained, shape_of, strategy_of
from tests.electrodes.test_reduction import cap, reduction_of
from tests.training.strategies.test_blended import cohort

KEYS = {"preprocessing.rate_hz": 64, "preprocessing.window_s": 2}


def fitted(train, **keys):
    study = changed(load_study("eeg"), KEYS | keys)
    info = ModelInfo(study=study, classes=("a", "b"), example=train.shape, channels=(), code_version="")
    info = info.model_copy(update={"montage": train.montage})
    strategy, context = strategy_of(study), Context(study, info.classes, shape_of(info))
    blend = strategy.start(context)
    tables = strategy.fit(blend, train, train.take(train.labels < 0), context).tables
    return Trained(info, blend), tables


def auc(trained, examples):
    return roc_auc_score(examples.labels, trained.predict(examples)["p1"])


@pytest.mark.parametrize("keys", [{}, {"folds": "time-blocks", "training.strategy.max_examples": 130}])
def test_it_learns_what_only_the_matrices_can_see(keys):
    keys = {"model.candidates": ["tangent", "waveform"], **keys}
    trained, tables = fitted(cohort(40, 0, coupling=0.6), **keys)
    assert tables["blend"]["share"][0] > 0.7 and auc(trained, cohort(20, 1, coupling=0.6)) > 0.95
    assert len(tables["inner"]) <= keys.get("training.strategy.max_examples", 240)


def test_subjects_signatures_are_learned_by_heart_and_count_for_nothing_on_others():
    trained, tables = fitted(train := cohort(60, 0, signature=3))
    assert auc(trained, train) > 0.9
    assert roc_auc_score(train.labels, tables["inner"]["p1"]) < 0.68
    assert auc(trained, cohort(100, 1, signature=3)) < 0.65


@pytest.mark.parametrize("channels", [1, 256])
def test_a_rhythm_is_found_in_one_channel_and_in_256(channels):
    def rhythmic(seed):
        rng, index = np.random.default_rng(seed), cohort(12, seed, each=4).index
        x = rng.normal(size=(len(index), channels, 128))
        x[:, :32] += index["label"].to_numpy()[:, None, None] * np.sin(
            np.arange(128) + 6 * rng.random((48, 1, 1))
        )
        return Examples.of(x.astype("f4"), index)

    assert auc(fitted(rhythmic(0))[0], rhythmic(1)) > 0.95


def test_a_dense_cap_keeps_a_difference_of_the_hemispheres_that_averaging_by_order_cancels():
    names, points = cap("GSN-HydroCel-256")
    field = np.sign(points[:, 0])
    for rows in map(list, by_order(len(names)).regions):
        field[rows] -= field[rows].mean()

    def found(montage):
        def rhythmic(seed):
            rng, index = np.random.default_rng(seed), cohort(40, seed, each=1).index
            rhythm = index["label"].to_numpy()[:, None] * np.sin(np.arange(128) + 6 * rng.random((40, 1)))
            x = rng.normal(size=(40, len(names), 128)) + 2 * field[:, None] * rhythm[:, None]
            return Examples.of(x.astype("f4"), index).under(montage)

        return auc(fitted(rhythmic(0), **{"model.candidates": ["tangent"]})[0], rhythmic(1))

    assert found(Montage(reduction=reduction_of(names))) > 0.95
    assert found(Montage()) < 0.75


def test_segments_scores_follow_time_and_their_mean_is_their_spans():
    def tones(subjects, seed, each):
        examples = cohort(subjects, seed, each=each)
        x = examples.load(np.arange(len(examples))) + examples.labels[:, None, None] * np.sin(np.arange(128))
        return Examples.of(x.astype("f4"), examples.index)

    trained, new = fitted(tones(20, 0, 6))[0], tones(2, 1, 10)
    joined = Examples.of(new.load(np.arange(20)), new.index.assign(recording=0))
    odds = np.diff(log_probabilities(trained.predict(joined)))[:, 0]
    assert odds[:10].max() < odds[10:].min()
    unlabelled = Examples.of(new.load(np.arange(20)[::-1]), joined.index.drop(columns="label"))
    np.testing.assert_allclose(
        np.diff(log_probabilities(trained.predict(unlabelled)))[::-1, 0], odds, atol=1e-3
    )


def test_networks_and_earlier_candidates_are_blended_in_and_stored(tmp_path):
    candidates = ["waveform", "covariance", {"name": "compact", "width": 4, "stages": 1}]
    keys = {"model.candidates": candidates, "model.inner_folds": 2, "training.epochs": 1}
    trained, tables = fitted(cohort(30, 0, coupling=0.6), **keys)
    waveform, covariance, compact = tables["blend"]["share"]
    assert covariance + compact > 0.7 and covariance > 2 * max(waveform, compact)
    assert "history" in tables
    trained.save(tmp_path)
    new = cohort(10, 1, coupling=0.6)
    assert auc(trained, new) > 0.95
    pd.testing.assert_frame_equal(Trained.load(tmp_path).predict(new), trained.predict(new))


def test_one_subject_per_class_is_divided_in_time_and_one_example_is_not_divided():
    tables = fitted(cohort(2, 0, coupling=0.9, each=20))[1]
    assert set(tables["blend"]["inner_folds"]) == {5} and tables["blend"]["inner_auc"][0] == 1
    trained, tables = fitted(pair := cohort(2, 0, coupling=0.9, each=1))
    assert "inner" not in tables and auc(trained, pair) == 1
    x = torch.from_numpy(pair.load(np.arange(2)))
    np.testing.assert_allclose(
        trained.network(x).softmax(dim=1)[:, 1], trained.predict(pair)["p1"], atol=1e-5
    )
    with pytest.raises(InputError, match="no gradients"):
        trained.network(x.requires_grad_())


def test_hours_are_cut_into_equal_spans_and_a_span_never_crosses_a_label_or_a_fold():
    index = pd.DataFrame({"recording": np.repeat([0, 1], [3601, 4])})
    study = changed(load_study("eeg"), KEYS)
    sizes = np.bincount(span_numbers(index, study))
    assert len(sizes) == 42 and set(sizes[:-1]) == {87, 88} and sizes[-1] == 4
    for keys in (
        {"folds": "time-blocks"},
        {"folds": "time-split"},
        {"labels": "markers"},
        {"labels": "channel"},
    ):
        assert len(set(span_numbers(index, changed(study, keys)))) == len(index)


def test_the_point_of_tangency_lies_between_classes_that_take_turns():
    x = np.random.default_rng(0).normal(size=(2 * FOR_THE_MEAN, 1, 2, 512)).astype("f4")
    model = TangentModel()
    x[::2] *= 10
    described = CROSS_SPECTRA(x, 128)
    loud, quiet, both = (
        np.log(model.reference(one)[0, 0, 0, 0, 0]) for one in (described[::2], described[1::2], described)
    )
    assert both == pytest.approx((loud + quiet) / 2, abs=(quiet - loud) / 5)
