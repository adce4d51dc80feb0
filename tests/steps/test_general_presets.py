import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from neurofold.data.preprocessing import stored_features
from neurofold.data.preprocessing.examples import load_examples
from neurofold.errors import InputError
from neurofold.evaluation.metrics import score
from neurofold.evaluation.pooling import at_level
from neurofold.features.extractors.base import Extractor
from neurofold.prediction.diagnose import diagnosing
from neurofold.simulate.signals import write_edf, write_manifest
from neurofold.steps.feasibility import refuse_unfit_methods
from neurofold.steps.preprocess import preprocess
from neurofold.steps.train import train_folds
from neurofold.steps.validate import validate
from neurofold.study.load import changed, load_study
from neurofold.training.outcome import held_out
from tests.conftest import QUICK


@pytest.fixture(scope="module")
def study(simulated):
    small = ("simulation={subjects: 12, duration_s: 24, effect: 3}", "folds.k=2", "preprocessing.span_s=14")
    return simulated("eeg", *small)


def trained(study, workspace):
    prepared = preprocess(study, workspace)
    return prepared.cohort, train_folds(workspace, prepared, prepared.plan.folds)[0]


def auc(study, workspace):
    return score(at_level(study.evaluation.pooling, held_out(trained(study, workspace)[1]), "recording"))[
        "auc"
    ]


@pytest.mark.parametrize("keys", [{}, {"folds": {"name": "time-blocks", "k": 2}}])
def test_a_folds_model_answers_raw_files_as_the_report_counts(study, workspace, keys):
    cohort, (outcome, _) = trained(changed(study, keys), workspace)
    counted = outcome.table("predictions")
    entries = [member.entry for member in cohort.members if member.name in set(counted["recording"])]
    with diagnosing(outcome.model(), entries) as found:
        raw = pd.concat([one.segments for one in found])
    both = counted.merge(raw, on=["recording", "onset_s"])
    assert len(both) == len(counted) and (both.groupby("recording")["p1_x"].nunique() > 1).all()
    np.testing.assert_allclose(both["p1_x"], both["p1_y"], atol=1e-5)


def test_other_folds_and_penalties_compute_nothing_anew_and_damage_is_repaired(study, workspace, monkeypatch):
    cohort, _ = trained(study, workspace)
    calls, original = [], Extractor.__call__
    monkeypatch.setattr(Extractor, "__call__", lambda *given: calls.append(1) or original(*given))
    assert auc(changed(study, {"seed": 1, "model.candidates.tangent.penalty": 1}), workspace) > 0.8
    assert not calls
    key = stored_features.features_key(cohort.study, cohort.members[0])
    path = Path(workspace.address(stored_features.KIND, key, "referenced-kernels.npy"))
    sound = path.read_bytes()
    path.write_bytes(sound[:-4] + b"1234")
    trained(changed(study, {"seed": 2}), workspace)
    assert path.read_bytes() == sound and len(calls) == 2 * 4  # One recording's spans, and the extractors.


def test_part_of_a_stored_span_is_computed_from_its_own_windows(study, workspace):
    cohort, (outcome, _) = trained(study, workspace)
    examples = load_examples(workspace, cohort.study, cohort.members, cohort.classes)
    stored = stored_features.with_stored_features(examples, workspace, cohort.study, cohort.members)
    early = stored.take(stored.index["stop_s"] <= 8)
    pd.testing.assert_frame_equal(
        outcome.model().predict(early), outcome.model().predict(replace(early, stored={}))
    )


def test_hum_that_differs_by_class_teaches_nothing(tmp_path, workspace):
    rng, time, rows = np.random.default_rng(0), np.arange(8 * 128) / 128, []
    for number in range(40):
        hum = (300 if number % 2 else 10) * np.sin(2 * np.pi * rng.normal(50, 0.05) * time + 6 * rng.random())
        write_edf(tmp_path / f"{number}.edf", rng.normal(0, 10, (2, len(time))) + hum, ["C3", "C4"], 128)
        rows.append({"path": f"{number}.edf", "subject": number, "label": "ab"[number % 2]})
    write_manifest(tmp_path, rows)
    study = load_study("eeg", data=str(tmp_path), overrides=[*QUICK, "folds.k=2"])
    assert auc(study, workspace) < 0.7
    assert auc(changed(study, {"preprocessing.signal": ["bandpass"]}), workspace) > 0.95


def test_a_study_may_add_artificial_examples(study, workspace):
    _, (outcome, _) = trained(changed(study, {"training.augmentations": ["band-mixing"]}), workspace)
    real = outcome.table("roles")["examples"].sum()
    assert outcome.info.facts["train_examples"] > real == len(outcome.table("inner"))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [({"training.strategy": "distilled"}, "trains networks"), ({"model": "envelope"}, "reads MRS")],
)
def test_what_cannot_work_is_refused_before_training(study, workspace, keys, cause):
    with pytest.raises(InputError, match=cause):
        refuse_unfit_methods(validate(changed(study, keys), workspace))


def test_prediction_loads_neither_torch_nor_scikit_learn(study, workspace):
    cohort, (outcome, _) = trained(study, workspace)
    program = f"""
import sys, pathlib
from neurofold.data.manifests.entry import Entry
from neurofold.prediction.diagnose import diagnosing
from neurofold.training.trained import Trained
model = Trained.load(pathlib.Path({str(outcome.folder)!r}))
with diagnosing(model, [Entry("one", {cohort.members[0].entry.location!r})]) as (found,):
    print(found.error, {{"torch", "sklearn", "mlflow", "ray"}} & set(sys.modules))
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "None set()"
