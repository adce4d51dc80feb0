"""Unusable recordings and bad electrodes, in a cohort and in prediction."""

import json

import numpy as np
import pandas as pd
import pytest

from benchmarks.damage import EEG, REPAIRABLE
from neurofold.electrodes.positions import CAP_10_20
from neurofold.errors import InputError
from neurofold.simulate.signals import rhythm, write_edf
from neurofold.steps.preprocess import preprocess
from neurofold.steps.run import run
from neurofold.steps.validate import validate
from neurofold.study.load import changed, load_study
from tests.quality.scalp import RATE_HZ, healthy

SMALL = [
    "model.candidates=[tangent, waveform]",
    "evaluation.analyses=[]",
    "folds.k=2",
    "compute.backend=inline",
]


def subject(number):
    """Odd ones have theta."""
    values = healthy(number, 24)
    return values + number % 2 * 15 * rhythm(
        np.random.default_rng(number), (1, values.shape[1]), RATE_HZ, 5, 1
    )


def cohort(folder, count, noisy=()):
    rows = []
    for number in range(count):
        values = subject(number)
        if number in noisy:
            values = EEG["pink noise"](values, RATE_HZ, np.random.default_rng(number))
        write_edf(folder / f"{number}.edf", values, CAP_10_20, RATE_HZ)
        rows.append({"path": f"{number}.edf", "subject": number, "label": ("control", "patient")[number % 2]})
    pd.DataFrame(rows).to_csv(folder / "manifest.csv", index=False)
    return load_study("eeg", data=str(folder), overrides=SMALL)


@pytest.fixture(scope="module")
def model(tmp_path_factory, workspace):
    result = run(cohort(tmp_path_factory.mktemp("quality"), 16), workspace)
    return f"{result.name}/{result.version}"


def predicted(command, model, folder, recordings):
    for name, values in recordings.items():
        write_edf(folder / f"{name}.edf", values, CAP_10_20, RATE_HZ)
    paths = [folder / f"{name}.edf" for name in recordings]
    status, out, _ = command("predict", model, *paths, "--json", "--no-pages")
    return status, json.loads(out)


def test_predict_refuses_what_is_no_eeg_and_answers_the_rest(model, command, tmp_path):
    damaged = {kind: damage(subject(100), RATE_HZ, np.random.default_rng(0)) for kind, damage in EEG.items()}
    status, (good, *bad) = predicted(command, model, tmp_path, {"good": subject(100), **damaged})
    assert status == 2 and good["label"] == "control" and "error" not in good
    assert all(item["label"] is None and item["error"] for item in bad)


def test_one_bad_electrode_is_repaired_and_named_and_leaves_the_answer(model, command, tmp_path):
    kinds = ["one loud electrode", "one flat electrode"]
    damaged = {kind: REPAIRABLE[kind](subject(100), RATE_HZ, np.random.default_rng(1)) for kind in kinds}
    status, (good, *repaired) = predicted(command, model, tmp_path, {"good": subject(100), **damaged})
    electrode = CAP_10_20[np.random.default_rng(1).integers(19)]
    assert status == 0 and not [warning for warning in good["warnings"] if warning["code"] == "repaired"]
    for item, fault in zip(repaired, ("noisy", "flat"), strict=True):
        assert item["probabilities"] == pytest.approx(good["probabilities"], abs=0.1)
        (message,) = [warning["message"] for warning in item["warnings"] if warning["code"] == "repaired"]
        assert f"{electrode} ({fault} for" in message


def test_a_file_of_noise_in_a_cohort_fails_validation(tmp_path, workspace):
    with pytest.raises(InputError, match=r"3\.edf: is noise, as from electrodes that are not connected"):
        validate(cohort(tmp_path, 10, noisy=[3]), workspace)


def test_a_check_that_most_of_a_cohort_fails_is_waived_with_a_warning(tmp_path, workspace):
    study = cohort(tmp_path, 10, noisy=range(6))
    found = validate(study, workspace)
    assert found.study.validation.waived_checks == ("noise",)
    assert any(notice.code == "waived-checks" and "6 of 10" in notice.message for notice in found.notices)
    with pytest.raises(InputError, match="is noise"):
        validate(changed(study, {"validation.waived_checks": []}), workspace)


def test_a_clinics_recordings_are_kept(real_data, workspace):
    settings = ["validation.on_failure=exclude", "model.candidates=[tangent]", "compute.backend=inline"]
    prepared = preprocess(load_study("eeg", data=str(real_data / "nigeria"), overrides=settings), workspace)
    shards = prepared.summaries.values()
    assert sum(shard.segments > 0 for shard in shards) >= 100
    assert sum(shard.dropped for shard in shards) < 0.4 * sum(
        shard.dropped + shard.segments for shard in shards
    )
