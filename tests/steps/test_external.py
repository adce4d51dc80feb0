"""`neurofold test`: a registered model on another cohort."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from neurofold.errors import InputError
from neurofold.registry.store import registry
from neurofold.steps.external import evaluate_model
from neurofold.steps.predict import predict
from neurofold.steps.run import run

SMALL = ("simulation={subjects: 16, duration_s: 20}", "folds.k=2", "evaluation.analyses=[]")


@pytest.fixture(scope="module")
def home(simulated):
    return simulated("eeg", *SMALL)


@pytest.fixture(scope="module")
def model(home, workspace):
    return f"{run(home, workspace).name}/1"


@pytest.fixture(scope="module")
def away(simulated):
    """Other people, who are numbered from the start again."""
    folder = Path(simulated("eeg", *SMALL, "seed=7").data.path)
    rows = pd.read_csv(folder / "manifest.csv")
    return rows.assign(path=[str(folder / path) for path in rows["path"]])


def written(rows, tmp_path):
    rows.to_csv(tmp_path / "manifest.csv", index=False)
    return str(tmp_path)


def test_the_figures_are_those_of_predict_and_are_logged_on_the_version(
    model, home, away, workspace, command, tmp_path
):
    new = away.assign(subject="other-" + away["subject"], site=["north"] * 8 + ["south"] * 8)
    same_id = away.head(1)
    renamed = pd.read_csv(Path(home.data.path, "manifest.csv")).tail(1).assign(subject="alias")
    renamed["path"] = [str(Path(home.data.path, path)) for path in renamed["path"]]
    new = new.iloc[1:]
    status, out, _ = command(
        "test", model, "--data", written(pd.concat([new, same_id, renamed]), tmp_path), "--json"
    )
    result = json.loads(out)
    assert status == 0 and result["left_out"] == ["alias", "sim-001"] and result["counts"]["subject"] == 15
    given = predict(model, list(new["path"]), workspace).diagnoses
    auc = roc_auc_score(new["label"] == "patient", [one.probabilities["patient"] for one in given])
    assert result["metrics"]["recording"]["auc"] == pytest.approx(auc)
    right = (new["label"] == [one.label for one in given]).mean()
    assert result["answers"]["recording"]["metrics"]["accuracy"] == pytest.approx(right)
    assert result["intervals"]["subject"]["auc"][0] < auc
    assert {one["value"] for one in result["evidence"]["slices"]["slices"]} == {"north", "south"}
    assert result["drift"]["new_recordings"] == 15 and "drift" not in [w["code"] for w in result["warnings"]]
    assert "alias, sim-001" in Path(result["report"]).read_text()
    (version,) = json.loads(command("models", home.name, "--json")[1])
    assert [(one["run_id"], one["count"]) for one in version["tests"]] == [(result["run_id"], 15)]
    assert "Tested on" in command("models", home.name)[1]
    with registry(workspace) as client:
        assert "report.html" in [one.path for one in client.list_artifacts(result["run_id"])]


def test_an_export_is_tested_on_one_class_at_another_gain(model, away, workspace, command, tmp_path):
    from tests.steps.test_audit import rewrite

    controls = away[away["label"] == "control"]
    for path in controls["path"]:
        rewrite(path, tmp_path / Path(path).name, lambda values: 5 * values)
    data = written(controls.assign(path=[Path(path).name for path in controls["path"]]), tmp_path)
    command("export", model, export := tmp_path / "model.zip")
    with pytest.raises(InputError, match="--unrelated-ids"):
        evaluate_model(model, data, workspace)
    result = evaluate_model(str(export), data, workspace).to_json()
    assert result["run_id"] is None and result["left_out"] == []
    assert "cannot leave training subjects out" in " ".join(one["message"] for one in result["warnings"])
    given = predict(str(export), [data], workspace).diagnoses
    right = np.mean([one.label == "control" for one in given])
    assert len(given) == result["counts"]["subject"] == 8 and result["metrics"]["subject"]["auc"] is None
    assert result["answers"]["recording"]["metrics"]["specificity"] == pytest.approx(right)
    assert result["drift"]["measures"]["amplitude"]["ratio"] == pytest.approx(5, rel=0.3)
    assert "drift" in [warning["code"] for warning in result["warnings"]]


def test_what_cannot_be_tested_is_refused(model, home, away, workspace, tmp_path):
    with pytest.raises(InputError, match="but the 16 that the model trained on"):
        evaluate_model(model, home.data.path, workspace, unrelated_ids=True)
    with pytest.raises(InputError, match="belongs to the model"):
        evaluate_model(model, home.data.path, workspace, {"preprocessing.window_s": 1})
    data = written(away.replace({"label": {"patient": "ill"}}), tmp_path)
    with pytest.raises(InputError, match="no recording has the label 'patient'"):
        evaluate_model(model, data, workspace, unrelated_ids=True)
    mapped = evaluate_model(model, data, workspace, {"labels.rename.ill": "patient"}, unrelated_ids=True)
    assert mapped.summary.levels["subject"].count == 16
