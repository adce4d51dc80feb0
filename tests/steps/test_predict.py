import base64
import json
import shutil
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pytest

from neurofold.cluster.scoring import score
from neurofold.data.preprocessing.examples import load_examples
from neurofold.data.validation.rules import worst_channels
from neurofold.errors import InputError
from neurofold.registry.opening import open_model
from neurofold.registry.pyfunc import FileModel
from neurofold.registry.store import registry
from neurofold.registry.versions import download, find_version
from neurofold.simulate.signals import write_edf
from neurofold.steps.predict import predict
from neurofold.storage.answer_log import AnswerLog
from tests.data.manifests.test_sources_on_s3 import BUCKET, s3  # noqa: F401

pytestmark = pytest.mark.xdist_group("steps")


@pytest.fixture
def raw(finished):
    return Path(finished[0].data.path, "sim-001.edf")


def test_a_raw_file_gives_the_models_output_on_its_shard(finished, workspace, raw):
    study, result = finished
    training = result.evaluation.training
    cohort = training.prepared.cohort
    expected = training.final.model().predict(
        load_examples(workspace, cohort.study, cohort.members[:1], cohort.classes)
    )
    calibrated = training.final.calibration(study, "recording").apply(
        expected[["p0", "p1"]].mean().to_frame().T
    )
    for reference in (study.name, f"{study.name}@champion", f"{study.name}/1"):
        (diagnosis,) = predict(reference, [raw], workspace).diagnoses
        np.testing.assert_array_equal(diagnosis.segments["p1"], expected["p1"])
        assert diagnosis.probabilities["patient"] == pytest.approx(calibrated["p1"].item(), abs=1e-5)
        assert [notice.code for notice in diagnosis.notices] == ["simulated", "trained-on"]


def test_a_training_recording_is_known_when_saved_again_but_not_by_an_export(
    finished, workspace, raw, tmp_path
):
    signals = edfio.read_edf(raw).signals
    values, names = np.array([signal.data for signal in signals]), [signal.label for signal in signals]
    shutil.copy(raw, tmp_path / "renamed.edf")
    write_edf(tmp_path / "saved.edf", 1.5 * values.round(), names, 128)
    write_edf(tmp_path / "unseen.edf", values[:, ::-1], names, 128)
    model = open_model(f"{finished[0].name}/1", workspace)

    def known(package):
        rows = FileModel(package).predict(sorted(tmp_path.glob("*.edf")))
        return ["trained-on" in str(warnings) for warnings in rows["warnings"]]

    assert known(model.package) == [True, True, False]
    model.export(tmp_path / "model.zip")
    exported = (tmp_path / "model.zip").read_bytes()
    assert not any(one.encode() in exported for one in model.package.lineage.trained_similarity_hashes)


def test_a_row_of_a_manifest_that_is_left_out_is_named(finished, workspace, raw, tmp_path):
    (tmp_path / "manifest.csv").write_text(f"path,minutes\n{raw},3\nTotal,3\n")
    result = predict(finished[0].name, [tmp_path / "manifest.csv"], workspace)
    assert len(result.diagnoses) == 1 and [notice.code for notice in result.notices] == ["summary-row"]


def test_files_that_do_not_fit_are_refused_and_the_others_scored(finished, workspace, raw, tmp_path):
    signals = edfio.read_edf(raw).signals
    values, names = np.array([signal.data for signal in signals]), [signal.label for signal in signals]
    write_edf(tmp_path / "few.edf", values[2:], names[2:], 128)
    write_edf(tmp_path / "short.edf", values[:, :256], names, 128)
    write_edf(tmp_path / "slow.edf", values[:, ::2], names, 64)
    write_edf(tmp_path / "loud.edf", values * 1000, names, 128)
    write_edf(tmp_path / "hum.edf", 30 * np.sin(np.arange(2560) * 2.4) + values / 20, names, 128)
    write_edf(tmp_path / "renamed.edf", values[::-1], [f"{name.upper()}-REF" for name in names[::-1]], 128)
    pd.DataFrame(values[:1, :64], columns=np.linspace(4, 1, 64)).to_csv(
        tmp_path / "spectrum.csv", index=False
    )
    in_turn = np.arange(values.shape[1]) // 256 % len(values) == np.arange(len(values))[:, None]
    write_edf(tmp_path / "dropouts.edf", np.where(in_turn, 0, values), names, 128)
    write_edf(tmp_path / "dead.edf", values * (np.arange(len(values)) > 4)[:, None], names, 128)
    (tmp_path / "junk.edf").write_bytes(b"junk")
    diagnoses = predict(finished[0].name, [tmp_path, tmp_path / "absent.edf", raw], workspace).diagnoses
    found = {Path(diagnosis.path).stem: diagnosis for diagnosis in diagnoses}
    causes = {
        "few": "lacks the channels F3, F4",
        "short": "is 2 s long",
        "slow": "sampled at 64 Hz",
        "spectrum": "holds MR spectra",
        "dead": "F3",
        "junk": "junk.edf",
        "absent": "absent.edf",
    }
    for name, cause in causes.items():
        assert cause in str(found[name].error) and found[name].label is None
    # No channel is flat for long, so it is answered. A refusal would still have names to give.
    assert "(flat for" in worst_channels(
        found["dropouts"].facts, finished[1].evaluation.training.final.info.study
    )
    assert "unusual-amplitude" in [notice.code for notice in found["loud"].notices]
    assert "unusual-spectrum" in [notice.code for notice in found["hum"].notices]
    assert found["renamed"].probabilities == pytest.approx(found["sim-001"].probabilities, abs=1e-3)


def test_a_second_patients_file_of_the_same_name_keeps_the_firsts_results(
    finished, workspace, command, raw, tmp_path
):
    name, out, pages = finished[0].name, tmp_path / "out", []
    for patient, source in ("A", raw), ("B", raw.with_name("sim-002.edf")), ("A", raw):
        (tmp_path / patient).mkdir(exist_ok=True)
        shutil.copy(source, file := tmp_path / patient / "eeg.edf")
        (item,) = json.loads(command("predict", f"{name}@champion", file, "--out", out, "--json")[1])
        assert item["model"] == f"{name}/1"
        pages.append(Path(item["page"]).name)
    assert pages == ["eeg.answer.html", "eeg-2.answer.html", "eeg.answer.html"]
    paths = [str(tmp_path / patient / "eeg.edf") for patient in "AB"]
    assert all(path in (out / page).read_text() for path, page in zip(paths, pages, strict=False))
    assert list(pd.read_csv(out / "predictions.csv")["path"]) == paths
    diagnoses = predict(name, paths, workspace).diagnoses
    assert [one.segments["recording"].iloc[0] for one in diagnoses] == paths


def test_a_manifest_without_pages_gives_the_table(finished, command, raw, tmp_path):
    (manifest := tmp_path / "manifest.csv").write_text(f"path,subject\n{raw},007\nabsent.edf,008\n")
    _, out, _ = command("predict", finished[0].name, manifest, "--no-pages", "--out", tmp_path, "--json")
    table = pd.read_csv(tmp_path / "predictions.csv", dtype={"subject": str})
    assert list(table["subject"]) == ["007", "008"] and list(table["error"].isna()) == [True, False]
    assert table["p_patient"][0] == pytest.approx(json.loads(out)[0]["probabilities"]["patient"])
    assert set(table["model"]) == {f"{finished[0].name}/1"}


def test_an_earlier_table_within_a_folder_is_not_taken_for_a_recording(finished, workspace, raw, tmp_path):
    shutil.copy(raw, tmp_path)
    for _ in range(2):
        result = predict(finished[0].name, [tmp_path], workspace, tmp_path / "out", pages=False)
        assert [one.entry.name for one in result.diagnoses] == [raw.name]


def test_the_pipeline_keeps_what_an_earlier_run_left_under_its_prefix(finished, workspace, s3, raw, tmp_path):  # noqa: F811
    for patient, source in ("A", raw), ("B", raw.with_name("sim-002.edf")), ("A", raw):
        s3.put_object(Bucket=BUCKET, Key=f"{patient}/eeg.edf", Body=source.read_bytes())
        data, out = f"s3://{BUCKET}/{patient}/eeg.edf", f"s3://{BUCKET}/out"
        score(finished[0].name, data, "", "", out, workspace, str(tmp_path / "own.csv"))
        assert list(pd.read_csv(tmp_path / "own.csv")["path"]) == [data]
    table, first, second = (
        s3.get_object(Bucket=BUCKET, Key=f"out/{name}")["Body"].read().decode()
        for name in ("predictions.csv", "eeg.answer.html", "eeg-2.answer.html")
    )
    assert table.count("\n") == 3 and "/A/eeg.edf" in first and "/B/eeg.edf" in second


def test_the_pipeline_logs_each_answer_once_with_its_case(finished, workspace, s3, raw, tmp_path):  # noqa: F811
    files = {"manifest.csv": b"path,Case\na.edf,007\nb.edf,=1+1\n", "a.edf": raw.read_bytes(), "b.edf": b"x"}
    for name, content in files.items():
        s3.put_object(Bucket=BUCKET, Key=f"ward/{name}", Body=content)
    data, out, log = (f"s3://{BUCKET}/{prefix}" for prefix in ("ward", "scores", "answers"))
    for _ in range(2):
        score(finished[0].name, data, "", "", out, workspace, str(tmp_path / "own.csv"), log)
    table, found = pd.read_csv(tmp_path / "own.csv", dtype=str), AnswerLog(log).read(finished[0].name)
    assert list(table["case"]) == ["007", "'=1+1"] and list(table["id"]) == [one.id for one in found]
    assert [(one.case, one.version, one.refused) for one in found] == [("007", 1, False), ("=1+1", 1, True)]


@pytest.mark.parametrize(
    ("suffix", "message"), [("x", "Did you mean"), ("/9", "no version 9"), ("@other", "has no other")]
)
def test_an_unknown_model_is_named(finished, workspace, raw, suffix, message):
    with pytest.raises(InputError, match=message):
        predict(finished[0].name + suffix, [raw], workspace)


def test_a_served_model_takes_bytes_and_opens_no_path(finished, workspace, raw, monkeypatch):
    with registry(workspace) as client:
        model = FileModel(download(client, find_version(client, finished[0].name)))
    expected = model.predict(str(raw))["probabilities"][0]
    monkeypatch.setenv("NEUROFOLD_SERVING", "1")
    sent = pd.DataFrame(
        {
            "name": ["../a.edf", "list.csv"],
            "content": [base64.b64encode(raw.read_bytes()).decode(), f"path\n{raw}\n".encode()],
        }
    )
    answers = model.predict(sent)
    assert list(answers["path"]) == ["a.edf", "list.csv"]
    assert answers["probabilities"][0] == expected and answers["label"][1] is None
    with pytest.raises(InputError, match="opens no path"):
        model.predict(pd.DataFrame({"path": [str(raw)]}))
