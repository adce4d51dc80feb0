import json
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from neurofold.errors import InputError
from neurofold.registry.store import registry, tracking_uri
from neurofold.steps.compare import compare, parse_variants
from neurofold.steps.evaluate import evaluate
from neurofold.steps.preprocess import preprocess
from neurofold.steps.retrain import retrain
from neurofold.steps.run import run
from neurofold.steps.train import train_folds
from neurofold.storage.workspace import Workspace
from neurofold.study.load import changed, load_study
from neurofold.training.outcome import held_out
from tests.networks import DENSE_EEG

pytestmark = pytest.mark.xdist_group("steps")


def test_the_figures_are_those_of_the_held_out_predictions(finished):
    _, result = finished
    document, predictions = result.to_json(), held_out(result.evaluation.training.folds)
    subjects = predictions.groupby("subject", observed=True)[["label", "p1"]].mean()
    assert document["metrics"]["segment"]["auc"] == pytest.approx(
        roc_auc_score(predictions["label"], predictions["p1"])
    )
    assert document["metrics"]["subject"]["auc"] == pytest.approx(
        roc_auc_score(subjects["label"], subjects["p1"])
    )
    assert document["metrics"]["subject"]["auc"] > 0.9 and len(subjects) == 16
    assert document["classes"] == ["control", "patient"]
    assert document["model"]["promoted"] and "simulated" in [
        warning["code"] for warning in document["warnings"]
    ]


def test_no_fold_trains_or_validates_on_its_test_subjects(finished):
    training = finished[1].evaluation.training
    for outcome in (*training.folds, training.final):
        roles = outcome.table("roles")
        assert not set(roles["subject"]) & set(outcome.table("predictions")["subject"])
        assert roles.groupby("subject", observed=True)["role"].nunique().max() == 1


def test_mlflow_has_a_parent_run_with_a_child_per_fold(finished, workspace):
    study, result = finished
    run_id = result.to_json()["run_id"]
    with registry(workspace) as client:
        parent = client.get_run(run_id)
        children = client.search_runs([parent.info.experiment_id], f"tags.mlflow.parentRunId = '{run_id}'")
        assert {"report.html", "study.yaml", "metrics.json"} <= {
            file.path for file in client.list_artifacts(run_id)
        }
        assert len(client.get_metric_history(children[0].info.run_id, "train_loss")) > 1
    assert sorted(child.info.run_name for child in children) == ["final", "fold-1", "fold-2"]
    assert {one.info.status for one in (parent, *children)} == {"FINISHED"}
    assert parent.data.tags["data_fingerprint"] == result.evaluation.training.prepared.cohort.fingerprint
    assert parent.data.params["training.epochs"] == str(study.training.epochs)
    assert parent.data.metrics["subject.auc"] == result.to_json()["metrics"]["subject"]["auc"]


def test_a_second_run_recomputes_nothing_wherever_the_data_has_moved(finished, workspace, tmp_path):
    study, first = finished

    def stored():
        return {path: path.stat().st_mtime_ns for path in workspace.local.glob("*/*/done.json")}

    before = stored()
    moved = changed(study, {"data.path": str(shutil.copytree(study.data.path, tmp_path / "moved"))})
    assert run(moved, workspace).to_json() == first.to_json()
    assert stored() == before
    assert retrain(moved, workspace).reason.startswith("Nothing to do")


def test_adding_a_recording_processes_only_that_one(finished, simulated, workspace):
    grown = simulated("eeg", *DENSE_EEG, "simulation={subjects: 17, duration_s: 20, effect: 3}")
    assert preprocess(grown, workspace).processed == 1


def test_the_same_seed_gives_the_same_weights(finished, tmp_path):
    study, first = finished
    expected, fresh = first.evaluation.training.folds[0], Workspace(tmp_path)
    weights = [
        (
            train_folds(fresh, preprocess(changed(study, {"seed": seed}), fresh), [expected.fold])[0][
                0
            ].folder
            / "weights.safetensors"
        ).read_bytes()
        for seed in (0, 1)
    ]
    assert weights[0] == (expected.folder / "weights.safetensors").read_bytes() != weights[1]


def test_labels_that_only_tell_subjects_apart_score_at_chance(workspace, tmp_path):
    """Each subject has a random signature. Folds that ignore subjects learn it, so the test can fail."""
    rng, subjects = np.random.default_rng(0), np.repeat(np.arange(80), 4)
    values = rng.normal(size=(80, 64))[subjects] + rng.normal(0, 0.2, (len(subjects), 64))
    table = pd.DataFrame(values, columns=np.linspace(4, 1, 64)).assign(subject=subjects, label=subjects % 2)
    keys = ["folds.k=3", "compute.backend=inline"]
    study = load_study("mrs", data=str(tmp_path / "table.csv"), overrides=[*keys, "evaluation.resamples=200"])
    table.to_csv(study.data.path, index=False)
    honest = evaluate(study, workspace)
    assert abs(honest.summary.metrics["segment"]["auc"] - 0.5) < 0.15
    assert "does not show" in honest.report.read_text()
    table.drop(columns="subject").to_csv(study.data.path, index=False)
    leaky = evaluate(study, workspace).summary
    assert leaky.metrics["segment"]["auc"] > 0.8
    assert "no-subjects" in [notice.code for notice in leaky.notices]


def test_the_report_is_self_contained_and_opens_with_the_answer(finished):
    page = finished[1].evaluation.report.read_text()
    assert "On simulated data: The model tells control and patient apart better than chance." in page
    assert "not a medical device" in page and page.count("<img") >= 3
    assert all(link.startswith("data:") for link in re.findall(r'src="([^"]*)"', page))
    folder = finished[1].evaluation.folder
    files = {f"figures/{path.name}" for path in (folder / "figures").iterdir()}
    assert set(re.findall(r'href="([^"#][^"]*)"', page)) == files and len(files) == 2 * page.count("<img")
    assert "<script" not in page and "url(" not in page


def test_a_registered_model_loads_in_a_fresh_process(finished, workspace):
    study, result = finished
    script = (
        "import sys, mlflow.pyfunc as pyfunc;"
        # Without neurofold on the path, the model must make do with the source that it carries.
        "import os; sys.path[:] = [entry for entry in sys.path if not os.path.isdir(f'{entry}/neurofold')];"
        "print(pyfunc.load_model(sys.argv[1]).predict([sys.argv[2]]).to_json(orient='records', "
        "double_precision=15))"
    )
    piece = result.evaluation.training.final.fold.test[0]
    command = [
        sys.executable,
        "-c",
        script,
        f"models:/{study.name}@champion",
        f"{study.data.path}/{piece.recording}",
    ]
    environment = os.environ | {"MLFLOW_TRACKING_URI": tracking_uri(workspace)}
    (row,) = json.loads(subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout)
    stored = result.evaluation.training.final.table("predictions").query("recording == @piece.recording")
    line = result.evaluation.training.final.calibration(study, "recording")
    expected = line.apply(stored[["p0", "p1"]].mean().to_frame().T)["p1"].item()
    assert row["probabilities"]["patient"] == pytest.approx(expected, abs=1e-5)


def test_compare_pairs_variants_on_the_studys_folds(finished, workspace):
    study, first = finished
    variants = parse_variants(study, ["training.learning_rate=1e-9", "same: {description: other}"])
    base, untrained, same = compare(study, workspace, variants).variants
    assert base.levels == first.evaluation.summary.levels
    assert (same.difference, same.interval, same.fold_differences) == (0, (0, 0), [0, 0])
    aucs = [variant.levels["subject"].metrics["auc"] for variant in (base, untrained)]
    assert untrained.difference == pytest.approx(np.diff(aucs)[0]) and untrained.difference < 0
    with pytest.raises(InputError, match="not be paired"):
        compare(study, workspace, {"more": {"folds.k": 3}})
