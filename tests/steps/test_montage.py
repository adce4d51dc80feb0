"""Electrodes from the files to a stored model's answers."""

import edfio
import mne
import numpy as np
import pytest

from neurofold.data.preprocessing.examples import load_examples
from neurofold.data.preprocessing.spans import span_numbers
from neurofold.data.preprocessing.stored_features import feature_batches, with_stored_features
from neurofold.electrodes.montage import Montage
from neurofold.errors import InputError
from neurofold.features.extractors.cross_spectra import CROSS_SPECTRA
from neurofold.steps.predict import predict
from neurofold.steps.run import run
from neurofold.steps.validate import validate
from neurofold.study.load import changed
from tests.steps.test_channels import cohort, study_of, write

FEW = ["O1", "C3", "Fz", "T8"]
QUICK = {"evaluation.analyses": [], "evaluation.resamples": 50, "model.candidates": ["tangent"]}


def reversed_copy(path, target):
    edfio.Edf(edfio.read_edf(path).signals[::-1]).write(target)
    return target


def examples_of(study, workspace):
    found = validate(study, workspace)
    examples = load_examples(workspace, found.study, found.members, found.classes)
    return with_stored_features(examples, workspace, found.study, found.members), found.study


def test_with_all_channels_the_order_of_a_training_file_plays_no_part(tmp_path, workspace):
    cohort(tmp_path, FEW)
    before = examples_of(study_of(tmp_path, channels="all"), workspace)[0]
    expected = before.load(np.arange(len(before)))
    reversed_copy(tmp_path / "s0.edf", tmp_path / "new.edf").replace(tmp_path / "s0.edf")
    after = examples_of(study_of(tmp_path, channels="all"), workspace)[0]
    np.testing.assert_array_equal(after.load(np.arange(len(after))), expected)


def test_with_all_channels_a_training_file_with_other_electrodes_is_refused(tmp_path, workspace):
    cohort(tmp_path, FEW)
    write(tmp_path / "s0.edf", ["Pz", *FEW[1:]])
    with pytest.raises(InputError, match=r"s0\.edf.*lacks the channels O1"):
        validate(study_of(tmp_path, channels="all"), workspace)


def test_a_dense_cap_keeps_its_asymmetry_and_is_matched_by_name(tmp_path, workspace):
    """The classes differ only in whether mirror images swing together, which one matrix alone can see."""
    names = mne.channels.make_standard_montage("biosemi64").ch_names
    pairs = [("F3", "F4"), ("C3", "C4"), ("P3", "P4"), ("O1", "O2"), ("FC5", "FC6"), ("CP1", "CP2")]

    def record(path, seed):
        def couple(values):
            rows = [(names.index(left), names.index(right)) for left, right in pairs]
            return {right: values[left] * (-1) ** seed for left, right in rows}

        write(path, names, seed, change=couple)
        return path

    cohort(folder := tmp_path / "cohort", FEW, subjects=8)
    for seed in range(8):
        record(folder / f"s{seed}.edf", seed)
    run(changed(study_of(folder, channels="all"), QUICK | {"name": "dense-cap"}), workspace)
    control, patient = record(tmp_path / "a.edf", 10), record(tmp_path / "b.edf", 11)
    write(tmp_path / "other.edf", ["P11", *names[1:]])
    files = [control, patient, reversed_copy(patient, tmp_path / "c.edf"), tmp_path / "other.edf"]
    found = predict("dense-cap/1", files, workspace).diagnoses
    assert found[0].probabilities["patient"] < 0.3 and found[1].probabilities["patient"] > 0.7
    assert found[2].probabilities == found[1].probabilities
    assert found[3].to_json()["estimated"] == {"Fp1": "missing"} and "estimated" not in found[0].to_json()


def test_a_model_without_a_reduction_does_not_read_features_that_were_stored_with_one(tmp_path, workspace):
    cohort(tmp_path, mne.channels.make_standard_montage("biosemi64").ch_names[:40])
    examples, study = examples_of(changed(study_of(tmp_path), QUICK), workspace)
    examples = examples.take(examples.index["recording"] == "s0.edf")
    spans, windows = span_numbers(examples.index, study), examples.load(np.arange(len(examples)))[None]
    assert examples.montage.reduction
    for montage in examples.montage, Montage():
        [batch] = feature_batches(examples.under(montage), spans, study, segments=False)
        expected = CROSS_SPECTRA(windows, study.preprocessing.rate_hz, montage.reduction)
        np.testing.assert_allclose(batch.values[CROSS_SPECTRA.name], expected, atol=1e-4)
