import json
from datetime import date
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pytest

from neurofold.errors import InputError
from neurofold.simulate.signals import write_edf
from neurofold.steps.evaluate import evaluate
from neurofold.steps.run import run
from neurofold.steps.validate import validate
from neurofold.study.load import changed

pytestmark = pytest.mark.xdist_group("steps")
TINY = ("simulation={subjects: 16, duration_s: 8}", "folds.k=2", "training.epochs=1")


def rewrite(path, change=lambda values: values, rate_hz=128, channels=slice(None)):
    signals = edfio.read_edf(path, lazy_load_data=False).signals[channels]
    write_edf(path, change(np.array([s.data for s in signals])), [s.label for s in signals], rate_hz)


def relabel(study, change):
    path = Path(study.data.path, "manifest.csv")
    table = pd.read_csv(path)
    table.assign(label=change(table["label"])).to_csv(path, index=False)


@pytest.fixture(scope="module")
def damaged(simulated):
    study = simulated("eeg", *TINY)
    files = sorted(Path(study.data.path).glob("*.edf"))
    files[0].unlink()
    files[1].write_bytes(b"not a recording")
    rewrite(files[2], channels=slice(2, None))
    rewrite(files[3], lambda values: values[:, :256])
    rewrite(files[4], lambda values: values[:, ::4], 32)
    rewrite(files[5], lambda values: values / 1000)
    rewrite(files[6], lambda values: np.where(np.arange(1024) > 200, 0, values))
    copy = edfio.read_edf(files[7])
    copy.patient = edfio.Patient(code="another")
    copy.write(files[8])
    return study


def test_every_problem_is_listed_at_once(damaged, workspace):
    with pytest.raises(InputError) as raised:
        validate(damaged, workspace)
    lines = dict(
        line[4:].split(": ", 1) for line in str(raised.value).splitlines() if line.startswith("  - ")
    )
    expected = [
        "",
        "",
        "lacks the channels F3, F4",
        "is 2 s long",
        "sampled at 32 Hz",
        "wrong unit",
        "flat",
        "same data as sim-009",
        "same data as sim-008",
    ]
    assert list(lines) == [f"sim-{number:03}.edf" for number in range(1, 10)]
    assert all(part in line for part, line in zip(expected, lines.values(), strict=True))
    assert "on_failure=exclude" in raised.value.remedy


def test_excluded_recordings_are_reported_and_bar_promotion(damaged, workspace):
    lenient = {"minimum": {}, "beat_chance": False}
    result = run(changed(damaged, {"validation.on_failure": "exclude", "gate": lenient}), workspace)
    cohort = result.evaluation.training.prepared.cohort
    assert (len(cohort.members), len(cohort.excluded)) == (7, 9)
    assert "lacks the channels F3, F4" in result.evaluation.report.read_text()
    assert not result.champion and "9 recordings failed validation" in result.decision.reasons[0]
    results = [json.loads(path.read_text()) for path in workspace.local.glob("expectations/*/results.json")]
    assert any(result["statistics"]["unsuccessful_expectations"] == 7 for result in results)


def test_the_fingerprint_follows_labels_but_not_the_order_of_rows(simulated, workspace):
    study = simulated("eeg", *TINY)
    first, manifest = validate(study, workspace).fingerprint, Path(study.data.path, "manifest.csv")
    pd.read_csv(manifest).iloc[::-1].to_csv(manifest, index=False)
    assert validate(study, workspace).fingerprint == first
    relabel(study, lambda labels: labels[::-1].to_numpy())
    assert validate(study, workspace).fingerprint != first


def test_classes_can_be_chosen_ordered_and_merged(simulated, workspace):
    study = simulated("eeg", *TINY)
    relabel(study, lambda labels: list("abcd") * 4)
    cohort = validate(
        changed(study, {"labels": {"classes": ["c", "ab"], "rename": {"a": "ab", "b": "ab"}}}), workspace
    )
    assert cohort.table()["label"].value_counts().to_dict() == {1: 8, 0: 4}
    with pytest.raises(InputError, match="no recording has the label 'e'"):
        validate(changed(study, {"labels.classes": ["a", "e"]}), workspace)


def test_users_text_stays_text(simulated, workspace):
    study = simulated("eeg", *TINY)
    relabel(study, lambda labels: labels.map({"control": "<script>$\\x$", "patient": "=SUM(A1)"}))
    evaluation = evaluate(study, workspace)
    page = evaluation.report.read_text()
    assert "<script>" not in page and "&lt;script&gt;" in page
    assert "'=SUM(A1)" in set(pd.read_csv(evaluation.folder / "subjects.csv")["label"])


def test_header_details_and_credentials_reach_nothing_that_is_stored(
    simulated, workspace, command, monkeypatch
):
    study = simulated("eeg", *TINY, "simulation.duration_s=9")
    for variable in ("AWS_SECRET_ACCESS_KEY", "MLFLOW_TRACKING_PASSWORD"):
        monkeypatch.setenv(variable, "Marked-secret")
    for path in Path(study.data.path).glob("*.edf"):
        edf = edfio.read_edf(path, lazy_load_data=False)
        edf.patient = edfio.Patient(code="Marked-code", name="Marked-name", birthdate=date(1931, 7, 23))
        edf.recording = edfio.Recording(investigator_technician_code="Marked-doctor")
        edf.set_annotations([edfio.EdfAnnotation(1, None, "Marked-note")])
        edf.write(path)
    status, out, err = command("run", f"{study.data.path}/study.yaml")
    assert status == 0 and "register" in err
    stored = [path.read_bytes() for path in workspace.local.rglob("*") if path.is_file()]
    assert b"Marked-name" in Path(study.data.path, "sim-001.edf").read_bytes()
    assert not [
        m
        for m in (b"Marked-", b"23-JUL-1931", b"1931-07-23")
        for data in (*stored, out.encode(), err.encode())
        if m in data
    ]
