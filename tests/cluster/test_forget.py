"""Forgetting on S3, through a tracking server."""

import os
from pathlib import Path

import pandas as pd

from neurofold.registry.store import registry
from neurofold.steps.forgetting.forget import Request, forget
from neurofold.steps.run import run
from neurofold.storage.json_store import JsonStore
from neurofold.storage.workspace import Workspace
from neurofold.study.load import changed
from tests.steps.forgetting.search import files_in, search


def test_a_subject_leaves_the_bucket_the_cache_and_the_server(stack, tiny_study, command, tmp_path):
    # Other tests' versions on this server must not know these subjects, by their ids or by their spectra.
    (source,) = Path(tiny_study.data.path).glob("*.csv")
    table = pd.read_csv(source)
    table[table.select_dtypes(float).columns] *= 1.01
    table.assign(subject="own-" + table["subject"]).to_csv(tmp_path / "spectra.csv", index=False)
    workspace = Workspace(os.environ["NEUROFOLD_WORKSPACE"])
    result = run(
        changed(tiny_study, {"name": "forgetful", "data.path": str(tmp_path / "spectra.csv")}), workspace
    )
    gone, stays = result.evaluation.training.prepared.cohort.members[:2]

    def found(member, number):
        store, folder = JsonStore(workspace.location), tmp_path / str(number)
        folder.mkdir()
        with registry(workspace) as client:
            client.download_artifacts(client.get_model_version("forgetful", "1").run_id, "", str(folder))
        stores = {
            "bucket": store.read_bytes(store.under()),
            "cache": files_in(workspace.local),
            "server": files_in(folder),
        }
        needles = {"id": member.subject, "file": member.content_hash, "samples": member.facts.signal_hash}
        return {name for name, files in stores.items() if search(files, needles)}

    assert found(gone, 1) == {"bucket", "cache", "server"}
    assert forget(Request(gone.subject), workspace, dry_run=False).marked == ["forgetful/1"]
    assert found(gone, 2) == set()
    assert found(stays, 3) == {"bucket", "cache", "server"}
    assert "since been forgotten" in command("card", "forgetful", workspace=workspace)[1]
