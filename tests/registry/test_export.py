"""Exported models. `tests/formats/export-N.zip` is one of each format; never regenerate it."""

import json
import os
import re
import subprocess
import sys
import zipfile
from importlib.metadata import version
from pathlib import Path

import pytest
import requests

from neurofold._internal.text import markdown
from neurofold.errors import InputError
from neurofold.registry.export import FORMAT, write_export
from neurofold.registry.opening import open_model
from neurofold.registry.pyfunc import FileModel
from neurofold.serving.server import Server
from neurofold.storage.workspace import Workspace
from tests.cluster.served import serving, upload
from tests.formats.test_stored import HERE, write_recording

SAMPLE = HERE / "export-1.zip"
EXPECTED = pytest.approx(json.loads((HERE / "model-1" / "expected.json").read_text()), abs=1e-3)


@pytest.fixture
def without_mlflow(tmp_path):
    """Options for a process that cannot import MLflow, in an empty folder."""
    (tmp_path / "empty").mkdir()
    (tmp_path / "mlflow.py").write_text("raise SystemExit('MLflow was imported')")
    path = os.pathsep.join([str(tmp_path), *(str(Path(part).absolute()) for part in sys.path)])
    return {"cwd": tmp_path / "empty", "env": os.environ | {"PYTHONPATH": path}}


@pytest.mark.parametrize("number", range(1, FORMAT + 1))
def test_a_stored_export_answers(number, tmp_path):
    model = open_model(str(HERE / f"export-{number}.zip"), Workspace(tmp_path / "none"))
    answer = FileModel(model.package).predict(write_recording(tmp_path / "sweep.edf"))
    assert (model.name, model.version, answer["probabilities"][0]) == ("sweeps", 1, EXPECTED)
    folder = model.folder
    del model
    assert not folder.exists() and not (tmp_path / "none").exists()


def test_an_export_and_its_version_answer_alike_without_mlflow(
    tiny_study, undisturbed, workspace, without_mlflow, tmp_path
):
    program = """
import sys
from neurofold.cli.app import app
name, workspace, data, file = sys.argv[1:]
for words in (["export", name, file], ["predict", name, data, "--json"]):
    app([*words, "--workspace", workspace], standalone_mode=False)
for words in (["predict", file, data, "--json"], ["card", file]):
    app(words, standalone_mode=False)
app(["card", name, "--workspace", workspace], standalone_mode=False)
"""
    name, file = f"{tiny_study.name}/1", tmp_path / "new" / "model.zip"
    arguments = [sys.executable, "-c", program, name, workspace.location, tiny_study.data.path, file]
    said = subprocess.run(arguments, check=True, stdout=subprocess.PIPE, text=True, **without_mlflow).stdout
    both, exported, registered = said.partition("\n")[2].split(f"# {markdown(tiny_study.name)}\n")
    assert exported == re.sub(r"- (Revision|Fingerprint): .*\n", "", registered) != registered
    of_version, of_export = json.loads("[" + both.replace("\n]\n[", "],[") + "]")
    for answer in of_version:  # Only the version has the hashes that know a training recording.
        answer["warnings"].remove(next(one for one in answer["warnings"] if one["code"] == "trained-on"))
    assert of_version[0]["probabilities"] and of_version == of_export
    assert [path.name for path in without_mlflow["cwd"].iterdir()] == ["predictions"], (
        "pages, and no workspace"
    )


def test_every_file_travels_and_no_other_file_is_overwritten(tmp_path):
    (tmp_path / "model" / "a b").mkdir(parents=True)
    (tmp_path / "model" / "a b" / ".é").write_text("anything")
    for _ in range(2):
        write_export(tmp_path / "model", "name", 2, tmp_path / "out.zip")
    model = open_model(str(tmp_path / "out.zip"), Workspace(tmp_path))
    assert (model.folder / "a b" / ".é").read_text() == "anything"
    with pytest.raises(InputError, match=r"out\.zip: its files cannot be read as a model"):
        _ = model.package
    (tmp_path / "data.zip").write_text("recordings")
    for name, cause in {"data.zip": "not an exported model", "model.tar": r"ends in \.zip"}.items():
        with pytest.raises(InputError, match=cause):
            write_export(tmp_path / "model", "name", 2, tmp_path / name)
    assert (tmp_path / "data.zip").read_text() == "recordings"


def rewritten(target, change):
    with zipfile.ZipFile(SAMPLE) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    index = json.loads(files.pop("export.json"))
    change(index, files)
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in (files | ({"export.json": json.dumps(index)} if index else {})).items():
            archive.writestr(name, content)
    return target


def also_as(name):
    def change(index, files):
        index["files"][name], files[f"model/{name}"] = index["files"]["model.json"], files["model/model.json"]

    return change


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda index, _: index.clear(), "has no export.json"),
        (lambda index, _: index.update(format=FORMAT + 1, files=3), "Upgrade"),
        (lambda index, _: index.update(name="a\r\nb: c"), "not valid at 'name'"),
        (lambda index, _: index["files"]["model.json"].update(bytes=1 << 40), "far more"),
        (lambda index, _: index["files"].pop("model.json"), "cannot be read as a model"),
        (lambda _, files: files.pop("model/lineage.json"), "lacks lineage.json"),
        (lambda _, files: files.update({"model/model.json": b"{}"}), "fails its checksum"),
        (lambda _, files: files.update({"model/model.json": bytes(1 << 20)}), "larger than"),
        (also_as("model.json/inner"), "within a file"),
        *((also_as(name), "not valid") for name in ("../out", "a/../../out", "..\\out", "C:out", "a//b")),
    ],
)
def test_a_changed_export_is_refused(tmp_path, change, cause):
    with pytest.raises(InputError, match=rf"bad\.zip: .*{cause}"):
        _ = open_model(str(rewritten(tmp_path / "bad.zip", change)), Workspace(tmp_path)).package


def test_damage_anywhere_is_refused_or_harmless(tmp_path):
    whole, path, refused = SAMPLE.read_bytes(), tmp_path / "bad.zip", 0
    card = open_model(str(SAMPLE), Workspace(tmp_path)).card
    for at in range(0, len(whole), 23):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 0xFF]) + whole[at + 1 :]):
            path.write_bytes(damaged)
            try:
                assert open_model(str(path), Workspace(tmp_path)).card == card
            except InputError as error:
                refused += error.source == str(path)
    assert refused > 1.8 * len(whole) / 23


def test_an_absent_file_is_called_so(command, tmp_path):
    status, _, said = command("card", "absent.zip", "--workspace", tmp_path / "none")
    assert (status, "no such file" in said, list(tmp_path.iterdir())) == (2, True, [])


def test_an_export_is_served_without_mlflow(without_mlflow, tmp_path):
    request = upload(write_recording(tmp_path / "sweep.edf"))
    record = request["dataframe_records"][0]
    columns = {key: [value] for key, value in record.items()}
    split = {"columns": list(record), "data": [list(record.values())]}
    with serving(str(SAMPLE), **without_mlflow) as url:
        for route, text in {"ping": "\n", "health": "\n", "version": version("mlflow")}.items():
            answer = requests.get(f"{url}/{route}")
            assert (answer.status_code, answer.text, answer.headers["X-Model-Version"]) == (
                200,
                text,
                "sweeps/1",
            )
        assert [requests.get(f"{url}/{route}").status_code for route in ("x", "invocations")] == [404, 405]
        url += "/invocations"
        for form in (request, {"dataframe_split": split}, {"instances": [record]}, {"inputs": columns}):
            assert requests.post(url, json=form).json()["predictions"][0]["probabilities"] == EXPECTED
        for bad in (
            [],
            record,
            request | {"inputs": []},
            {"dataframe_split": 1},
            {"inputs": [str(tmp_path)]},
        ):
            answer = requests.post(url, json=bad)
            assert (answer.status_code, answer.json()["error_code"]) == (400, "BAD_REQUEST")
        assert requests.post(url, data="{", headers={"Content-Type": "application/json"}).status_code == 400
        assert requests.post(url, data="a,b").status_code == 415
    assert not list(without_mlflow["cwd"].iterdir())


def test_a_server_logs_notices_and_follows_a_replaced_file(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("NEUROFOLD_SERVING", "")
    server = Server(str(rewritten(tmp_path / "m.zip", lambda *_: None)), Workspace(tmp_path), 1)
    server.refresh()
    server.refresh()
    assert caplog.text.count("simulated data") == 1
    rewritten(tmp_path / "m.zip", also_as("more"))
    server.refresh()
    assert caplog.text.count("simulated data") == 2
