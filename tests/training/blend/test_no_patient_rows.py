"""What a reader of a default preset's stored model can learn of single patients."""

import json

import numpy as np
import pytest
from safetensors.numpy import load_file
from scipy.spatial.distance import cdist

from neurofold.data.folds.plan import within
from neurofold.data.preprocessing.examples import gather, sources_of
from neurofold.data.preprocessing.spans import span_numbers
from neurofold.data.preprocessing.stored_features import feature_batches, with_stored_features
from neurofold.steps.preprocess import preprocess
from neurofold.steps.train import train_folds
from neurofold.training.model_info import INFO, WEIGHTS, read_info
from tests.formats.test_releases import unpack

COHORTS = {
    "eeg": "simulation={subjects: 40, duration_s: 8}",
    "mrs": "simulation={subjects: 40, spectra_mean: 2, spectra_sd: 1}",
}


@pytest.fixture(scope="module", params=COHORTS)
def fold(request, simulated, workspace):
    """One fold's outcome, its training examples, and the cohort's sources."""
    prepared = preprocess(simulated(request.param, COHORTS[request.param]), workspace)
    [outcome], _ = train_folds(workspace, prepared, prepared.plan.folds[:1])
    study, members = prepared.cohort.study, sorted(prepared.cohort.members, key=lambda member: member.name)
    sources = sources_of(workspace, study, members)
    examples = with_stored_features(gather(sources, prepared.cohort.classes), workspace, study, members)
    return outcome, examples.take(within(outcome.fold.train, examples.index)), sources


def spans_of(train, study):
    """Each training span's index row, and its stored features."""
    batches = list(feature_batches(train, span_numbers(train.index, study), study, segments=False))
    index = train.index.iloc[np.concatenate([batch.positions[:, 0] for batch in batches])]
    return index, {name: np.concatenate([one.values[name] for one in batches]) for name in batches[0].values}


def test_the_diagnoses_cannot_be_read_off_the_weights(fold):
    """A kernel on the training spans has a row of weights for each, whose largest entry is its label."""
    outcome, train, _ = fold
    labels = spans_of(train, outcome.info.study)[0]["label"].to_numpy()
    weights = [array for name, array in load_file(outcome.folder / WEIGHTS).items() if ".weight" in name]
    for guesses in (array.argmax(axis=1) for array in weights):
        for part in (guesses[: len(labels)], guesses[-len(labels) :]):
            assert (part == labels).mean() < 0.8


def test_no_stored_row_lies_near_a_training_span_or_a_subjects_mean(fold):
    outcome, train, _ = fold
    index, stored = spans_of(train, outcome.info.study)
    for ridge in outcome.model().network.ridges:
        raw = ridge._features(ridge._read(stored))[0]
        arrays = [np.atleast_2d(one) for array in ridge.state.values() for one in (array, array.T)]
        if "points" in ridge.state:
            arrays.append(ridge.state["points"] @ ridge.state["axes"])
        held = np.vstack([array for array in arrays if array.shape[1:] == raw.shape[1:]])
        for spans in (raw, ridge._scaled(raw)):
            means = [spans[index["subject"] == one].mean(axis=0) for one in index["subject"].unique()]
            spread = np.sqrt(spans.var(axis=0).sum())
            assert cdist(held, np.vstack([spans, means])).min() > 0.2 * spread


def test_it_says_that_it_holds_none_and_a_model_of_the_last_release_that_it_does(fold, tmp_path):
    info = fold[0].info
    assert info.patient_rows() == []
    [rows] = read_info(unpack("d7c1346", info.study.data.modality, tmp_path)).patient_rows()
    assert "tells its label" in rows.reveals


def test_the_drift_check_has_no_recordings_value(fold):
    outcome, _, sources = fold
    measured = {value for source in sources for value in source.shard.summary().profile}
    numbers = []
    json.loads((outcome.folder / INFO).read_text(), parse_float=lambda text: numbers.append(float(text)))
    assert outcome.info.profiles and measured
    assert not measured & set(numbers) - {-6}  # The floor of a band's share is nobody's.
