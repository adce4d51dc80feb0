import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest

import neurofold
from neurofold.registry.package import Package
from neurofold.signal import filters
from neurofold.simulate.cohort import simulate
from tests.conftest import QUICK

PAGE = (Path(__file__).parents[2] / "docs/reference/python.md").read_text()


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """The folder in which the page's examples have run, and their variables."""
    folder, variables, run = tmp_path_factory.mktemp("lab"), {}, neurofold.run
    simulate("eeg", folder / "recordings", ["simulation={subjects: 20, duration_s: 6, effect: 4}"])
    shutil.copy(next((folder / "recordings").rglob("*.edf")), folder / "new.edf")

    def quickly(*arguments, overrides=None, **keywords):
        keys = dict(pair.split("=") for pair in QUICK) | (overrides or {})
        return run(*arguments, overrides=keys, **keywords)

    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setattr(neurofold, "run", quickly, raising=False)
        for block in re.findall(r"^```python\n(.*?)^```", PAGE, re.M | re.S):
            exec(block, variables)
    return folder, variables


def test_a_raw_gets_the_answer_of_its_file(lab):
    answers = lab[1]["answers"]
    assert list(answers["path"]) == ["raw-1", "new.edf"] and answers["error"].isna().all()
    assert answers["p_patient"][0] == pytest.approx(answers["p_patient"][1], abs=1e-3)
    assert [warning["code"] for warning in answers["warnings"][0]] == ["simulated", "trained-on"]


def test_a_results_features_have_a_row_for_each_recording(lab):
    features = lab[1]["result"].features
    assert len(features) == 20 and features.index.names == ["subject", "recording"]
    assert features.columns.is_unique and np.isfinite(features["O1 power share 10 Hz"]).all()


def test_a_models_own_training_recordings_are_familiar(lab):
    answers = lab[1]["result"].load().predict(lab[0] / "recordings")
    assert len(answers) == 20
    assert not [one for own in answers["warnings"] for one in own if one["code"] == "unfamiliar"]


def test_a_result_has_the_runs_figures_and_shows_text_as_text(lab):
    result = lab[1]["result"]
    assert (result.model, len(result.to_json()["folds"])) == ("ward/1", 3)
    auc, (low, high) = result.metrics.loc["subject", "auc"], result.intervals.loc["subject", "auc"]
    assert low <= auc == result.to_json()["metrics"]["subject"]["auc"] <= high
    changed = result.to_json() | {
        "answers": {"subject": {"metrics": {"accuracy": 0.123, "balanced_accuracy": 0}}}
    }
    assert "0.123" in repr(neurofold.Result(result.workspace, changed))
    assert (
        result.answers.loc["subject", "accuracy"]
        == result.to_json()["answers"]["subject"]["metrics"]["accuracy"]
    )
    marked = result.to_json() | {"warnings": [{"code": "x", "message": "<script>"}]}
    page = neurofold.Result(result.workspace, marked)._repr_html_()
    assert "<script>" not in page and "srcdoc" in page and "simulated" in repr(result)


def test_a_refused_recording_is_a_row_unless_all_are(lab, monkeypatch):
    monkeypatch.chdir(lab[0])
    model = lab[1]["model"]
    other = mne.io.RawArray(np.ones((1, 2000)), mne.create_info(["X"], 200, "eeg"), verbose="error")
    answers = model.predict([other, lab[1]["table"].head(2)])
    assert "lacks the channels" in answers["error"][0] and answers["label"][1:].notna().all()
    assert list(answers["subject"][1:]) == list(lab[1]["table"]["subject"][:2])
    with pytest.raises(neurofold.InputError, match="lacks the channels"):
        model.predict(other)
    with pytest.raises(neurofold.InputError, match="RawArray"):
        model.predict(np.ones((2, 9)))


def test_a_fault_in_a_dataframe_names_it(tmp_path):
    with pytest.raises(neurofold.InputError, match=r"^the DataFrame: no column 'path'"):
        neurofold.run("eeg", pd.DataFrame({"file": ["a.edf"], "label": ["x"]}), workspace=tmp_path)


def test_the_self_check_notices_changed_preprocessing(lab, monkeypatch):
    folder = next(lab[0].rglob("self-check.json")).parent
    assert [notice.code for notice in Package.load(folder).notices] == ["simulated"]
    assert sum(path.stat().st_size for path in folder.glob("self-check.*")) < 20_000
    design = filters.butterworth
    monkeypatch.setattr(filters, "butterworth", lambda low, *rest: design(4 * low, *rest))
    assert [notice.code for notice in Package.load(folder).notices] == ["simulated", "self-check"]


def test_the_page_lists_the_api_and_all_of_it_exists():
    listed = re.findall(r"^\| (`.*?) \|", PAGE.partition("## What is the API")[2], re.M)
    assert set(re.findall(r"`(\w+)`", " ".join(listed))) == set(neurofold.__all__)
    assert all(getattr(neurofold, name) for name in neurofold.__all__)


def test_importing_switches_telemetry_off():
    program = "import os, neurofold; assert os.environ['MLFLOW_DISABLE_TELEMETRY'] == 'true'"
    subprocess.run(
        [sys.executable, "-c", program], check=True, env=os.environ | {"MLFLOW_DISABLE_TELEMETRY": ""}
    )
