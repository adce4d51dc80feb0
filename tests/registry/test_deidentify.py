"""What an export tells of the patients that its model was trained on."""

import json
import re
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from safetensors.numpy import load_file

from neurofold._internal.hashing import checksum, hash_of
from neurofold.registry.opening import OpenedModel, open_model
from neurofold.registry.pyfunc import FileModel
from neurofold.steps.run import run
from neurofold.study.load import changed
from tests.formats.releases.signals import write_probes
from tests.formats.test_releases import ANSWERS, HERE, MODELS, assert_same, unpack

HASH = re.compile(rb"[0-9a-f]{24}")


def files_in(export):
    with zipfile.ZipFile(export) as archive:
        return {name: archive.read(name) for name in archive.namelist() if name != "export.json"}


def exported(folder, tmp_path, workspace):
    """The warnings of exporting a version's folder, and the export."""
    notices = OpenedModel("old", 1, "old/1", "", folder).export(tmp_path / "old.zip")
    return notices, open_model(str(tmp_path / "old.zip"), workspace)


def test_no_byte_of_an_export_names_a_patient_or_a_file(simulated, workspace, command, tmp_path):
    study = simulated("eeg", "simulation={subjects: 12, duration_s: 12}", "folds.k=2")
    folder = Path(study.data.path)
    rows = pd.read_csv(folder / "manifest.csv")
    for number, path in enumerate(rows["path"]):
        shutil.move(folder / path, folder / f"ward-file{number:02}.edf")
    # Two ids that differ only in case draw a warning that quotes them.
    subjects = ["PATIENT01", *(f"patient{number:02}" for number in range(1, len(rows)))]
    rows = rows.assign(subject=subjects, path=[f"ward-file{number:02}.edf" for number in range(len(rows))])
    rows.to_csv(folder / "manifest.csv", index=False)
    keys = {
        "name": "ward",
        "data.revision": "5eed" * 8,
        "evaluation.analyses": [],
        "variants": {"one": {"data.path": str(folder / "ward-file03.edf")}},
    }
    cohort = run(changed(study, keys), workspace).evaluation.training.prepared.cohort
    assert "PATIENT01" in open_model("ward/1", workspace).card

    status, _, said = command("export", "ward/1", tmp_path / "ward.zip")
    assert status == 0 and "Warning" not in said
    whole = (tmp_path / "ward.zip").read_bytes()
    private = [str(folder), cohort.fingerprint, keys["data.revision"], *subjects, *map(hash_of, subjects)]
    private += [member.facts.signal_hash for member in cohort.members]
    private += [text for path in folder.glob("*.edf") for text in (path.stem, checksum(path))]
    assert [text for text in private if text.encode() in whole] == []
    assert [name for name, content in files_in(tmp_path / "ward.zip").items() if HASH.search(content)] == []
    card = open_model(str(tmp_path / "ward.zip"), workspace).card
    assert "may name patients or their files are left out: 1." in card
    assert "The data is simulated" in card and "Only 6 subjects were tested" in card


@pytest.mark.parametrize(("release", "name"), MODELS)
def test_an_earlier_version_is_exported_without_ids_and_answers_as_it_did(release, name, workspace, tmp_path):
    folder = unpack(release, name, tmp_path)
    notices, export = exported(folder, tmp_path, workspace)
    assert HASH.search((folder / "lineage.json").read_bytes())
    assert [name for name, content in files_in(tmp_path / "old.zip").items() if HASH.search(content)] == []
    stored = json.loads((folder / "model.json").read_text())["profiles"]
    shared = (export.folder / "model.json").read_text()
    assert "profiles" not in json.loads(shared)
    assert [value for row in stored for value in row if len(str(value)) > 9 and str(value) in shared] == []
    assert len(export.package.trained.info.profiles) == len(stored)
    has_rows = name != "dense-cap"
    assert bool(notices) == ("## Patient data" in export.card) == has_rows
    answers = FileModel(export.package).predict(write_probes(name, tmp_path))
    assert_same(answers.to_dict("records"), ANSWERS[release][name])


@pytest.mark.parametrize(("name", "array"), [("mrs", "1.landmarks"), ("svm", "support")])
def test_the_order_of_rows_does_not_tell_whose_they_are(name, array, workspace, tmp_path):
    folder = unpack("d7c1346", name, tmp_path)
    export = exported(folder, tmp_path, workspace)[1]
    stored, shared = (load_file(one / "weights.safetensors")[array] for one in (folder, export.folder))
    assert sorted(stored.tolist()) == sorted(shared.tolist())
    assert np.all(stored == shared, axis=1).mean() < 0.2


def test_options_that_name_subjects_or_files_stay_behind(workspace, tmp_path):
    folder = unpack("d7c1346", "svm", tmp_path)
    info = json.loads((folder / "model.json").read_text())
    info["study"]["labels"] = {"name": "channel", "table": "patient07.csv"}
    info["study"]["evaluation"]["analyses"] = [
        {"name": "attention", "subjects": ["patient07"]},
        {"name": "ratings", "path": "patient07.csv"},
        {"name": "distillation", "findings": "patient07.csv"},
    ]
    (folder / "model.json").write_text(json.dumps(info))
    export = exported(folder, tmp_path, workspace)[1]
    assert b"patient07" not in (tmp_path / "old.zip").read_bytes()
    assert len(export.package.trained.info.study.evaluation.analyses) == 3


def test_an_earlier_export_is_exported_again_and_the_command_says_what_it_reveals(command, tmp_path):
    status, _, said = command("export", HERE / "d7c1346" / "export.zip", tmp_path / "once.zip")
    assert status == 0 and "holds the features of training recordings" in said
    command("export", tmp_path / "once.zip", tmp_path / "twice.zip")
    assert (tmp_path / "once.zip").read_bytes() == (tmp_path / "twice.zip").read_bytes()
    assert not any(map(HASH.search, files_in(tmp_path / "once.zip").values()))
