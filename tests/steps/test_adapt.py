"""`neurofold adapt`: a registered model, made fit for another site."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import neurofold
from neurofold._internal.hashing import hash_of
from neurofold.errors import InputError
from neurofold.registry.adapted.naming import name_at
from neurofold.registry.opening import open_model
from neurofold.registry.package import Parent
from neurofold.steps.run import run
from neurofold.study.schema import NAME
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
    assert not result["accustomed"] and "Before and after" in Path(result["report"]).read_text()

    versions = json.loads(command("models", name, "--json")[1])
    assert [(one["parent"], one["site"]) for one in versions] == [(f"{parent}/1", "St Anna")] * 2
    assert [one["aliases"] for one in json.loads(command("models", parent, "--json")[1])] == [["champion"]]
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
    lineage = open_model(name, workspace).package.lineage
    assert [hash_of(one) in lineage.trained_subjects for one in away["subject"]] == list(
        partly["label"].notna()
    )


def test_a_number_is_shifted_on_held_out_subjects_and_the_parents_policy_holds(simulated, workspace, command):
    """The site's scale reads 30 higher, and its scanner adds a ripple."""
    study = simulated("mrs", "simulation={subjects: 36, spectra_mean: 2, spectra_sd: 1}", *SMALL[1:])
    table = pd.read_csv(Path(study.data.path, "manifest.csv"))
    table = table.copy().assign(score=20 * (table["label"] == "tumor") + table["subject"].str[-1].astype(int))
    away = table["subject"] > "sim-020"
    options = {"workspace": workspace.location, "progress": False}
    overrides = {"name": "scale", "gate.beat_chance": False, "compute.backend": "inline"}
    parent = neurofold.run(study, table[~away], target="score", overrides=overrides, **options)
    command("policy", "scale", "--approvers", 2, "--reason", "clinical use")
    site = table[away].assign(score=table["score"] + 30)
    points = site.columns[site.columns.str.match(r"-?\d")]
    site[points] += site[points].to_numpy().std() * np.sin(np.arange(len(points)) / 2)
    result = neurofold.adapt(parent.model, site, site="north", **options)
    unfamiliar = result.figures.loc["unfamiliar"]
    assert unfamiliar["before"] > 0.8 and unfamiliar["after"] < 0.2 and result.to_json()["accustomed"]
    errors = result.figures.loc["mae"]
    assert errors["before"] > 20 and errors["after"] < errors["before"] / 2
    assert (result.model, result.pending, result.promoted) == ("scale-at-north/1", True, False)
    old, new = (one.load().predict(site)["value"] for one in (parent, result))
    error = site.groupby("subject")["score"].mean().mean() - old.mean()
    assert np.allclose(new - old, error * 16 / (16 + 4), atol=0.01)
    assert result.load().predict(site.assign(**{name: -site[name] for name in points}))["uncertain"].all()
    with pytest.raises(InputError, match="leaves nothing to adapt"):
        neurofold.adapt(parent.model, site.drop(columns="score"), site="south", **options)


def test_sites_get_different_names_that_the_registry_takes():
    sites = ["St Anna", "St. Anna", "東京", "大阪", "x" * 60 + "a", "x" * 60 + "b", "a/b", "a b"]
    names = [name_at(Parent(name="m" * 95 + end, version=1, site=site)) for site in sites for end in "12"]
    assert len(set(names)) == len(names) and all(re.fullmatch(NAME, one) and len(one) <= 100 for one in names)
