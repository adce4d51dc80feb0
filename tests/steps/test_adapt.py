"""`neurofold adapt`: a registered model, made fit for another site."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import neurofold
from neurofold.errors import InputError
from neurofold.steps.run import run
from tests.steps.test_audit import rewrite

SMALL = ("simulation={subjects: 16, duration_s: 20}", "folds.k=2", "evaluation.analyses=[]")


@pytest.fixture(scope="module")
def home(simulated):
    return simulated("eeg", *SMALL, "gate.beat_chance=false")


@pytest.fixture(scope="module")
def parent(home, workspace):
    return run(home, workspace).name


@pytest.fixture(scope="module")
def away(simulated, tmp_path_factory):
    """Other people, on an amplifier with five times the gain."""
    source, folder = (
        Path(simulated("eeg", *SMALL, "seed=7").data.path),
        tmp_path_factory.mktemp("site") / "St Anna",
    )
    folder.mkdir()
    rows = pd.read_csv(source / "manifest.csv")
    paths = [str(folder / Path(path).name) for path in rows["path"]]
    for old, new in zip(rows["path"], paths, strict=True):
        rewrite(source / old, Path(new), lambda values: 5 * values)
    return rows.assign(path=paths, subject="other-" + rows["subject"])


def test_a_site_gets_its_own_model_and_only_labels_make_a_champion(
    parent, home, away, workspace, command, tmp_path
):
    name, folder = f"{parent}-at-st-anna", Path(away["path"][0]).parent
    status, out, err = command("adapt", parent, "--data", folder)
    assert status == 0, err
    assert f"{name}/1, not champion" in out and "accuracy at this site is unknown" in out and "AUC" not in out

    known = pd.read_csv(Path(home.data.path, "manifest.csv")).tail(1)
    known["path"] = [str(Path(home.data.path, path)) for path in known["path"]]
    partly = away.assign(label=away["label"].mask(away.groupby("label").cumcount() < 2))
    pd.concat([partly, known]).to_csv(tmp_path / "manifest.csv", index=False)
    arguments = ("adapt", parent, "--data", tmp_path, "--site", "St Anna", "--prevalence", "50%", "--json")
    result = json.loads(command(*arguments)[1])
    assert result["left_out"] == list(known["subject"])
    assert result["counts"] == {"recordings": 16, "subjects": 16, "labelled": 12}
    assert np.median([db for _, db in result["equipment"]["response_db"]]) == pytest.approx(-14, abs=2)
    assert (result["model"]["version"], result["model"]["promoted"]) == (2, True)
    assert "auc" in result["after"]["performance"] and "its parent" in result["model"]["reasons"][0]
    assert "Before and after" in Path(result["report"]).read_text()

    versions = json.loads(command("models", name, "--json")[1])
    assert [(one["parent"], one["site"]) for one in versions] == [(f"{parent}/1", "St Anna")] * 2
    assert [one["aliases"] for one in json.loads(command("models", parent, "--json")[1])] == [
        ["challenger", "champion"]
    ]
    command("export", name, export := tmp_path / "site.zip")
    model = neurofold.load(export, workspace=workspace.location)
    assert f"{parent}/1 was adapted to St Anna" in model.card.replace("\\", "") and "other-" not in model.card
    answers = model.predict(list(away["path"][:2]))
    assert not {one["code"] for row in answers["warnings"] for one in row} & {
        "self-check",
        "unusual-amplitude",
    }
    with pytest.raises(InputError, match=f"Adapt its parent, {parent}/1"):
        neurofold.adapt(export, folder, workspace=workspace.location)
