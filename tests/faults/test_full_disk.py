"""Commands on a file system that has no room for another byte, or for another file."""

import json
import resource
import shutil
import subprocess
import tempfile
from contextlib import suppress
from itertools import count

import numpy as np
import pytest
from safetensors.numpy import save_file

from neurofold.errors import DiskFullError
from neurofold.registry.store import registry
from neurofold.steps.clean import clean
from neurofold.storage.access import disk_errors
from neurofold.storage.workspace import Workspace
from tests.steps.test_clean import step


@pytest.fixture(params=["bytes", "files"])
def full(request, tmp_path, empty_database):
    """A workspace with a version, a spare output and a needed one. Calling the result fills its disk."""
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=4m,nr_inodes=200", "tmpfs", tmp_path]).returncode:
        pytest.skip("mounting a small disk needs root")
    shutil.copy(empty_database, tmp_path)
    workspace = Workspace(tmp_path)
    with registry(workspace) as client:
        client.create_registered_model("model")
        client.create_model_version("model", "nowhere")
    step(workspace, "first", "old")
    step(workspace, "second", "current")

    def fill():
        with suppress(OSError):
            for number in count():
                (tmp_path / f"ballast-{number}").write_bytes(
                    bytes(1 << 20 if request.param == "bytes" else 0)
                )
        return workspace

    yield fill
    subprocess.run(["umount", "--lazy", tmp_path], check=True)


def test_clean_works_though_the_temporary_folder_is_full_too(full, command, monkeypatch):
    workspace = full()
    monkeypatch.setattr(tempfile, "tempdir", workspace.location)
    status, out, said = command("clean", "--json", "--workspace", workspace.location)
    assert status == 0, said
    assert json.loads(out)["removed"] == ["new/old"] and not workspace.fetch("new", "old")
    assert workspace.fetch("new", "current")


def test_clean_frees_what_only_the_registry_can_release_and_says_when_nothing_is_left(full, tmp_path):
    done = tmp_path / "new/old/done.json"
    done.write_text(json.dumps({"format": 1, "files": {}}))  # As the first release wrote it.
    assert list(clean(full()).removed) == ["new/old"]
    again = clean(full())
    assert not again.removed and [notice.code for notice in again.notices] == ["disk-full"]


def test_promote_blames_the_disk_and_models_still_lists(full, command):
    there = ["--workspace", full().location]
    status, _, said = command("promote", "model/1", "--reason=better", *there)
    assert status == 1 and said.splitlines()[-1].startswith(f"Error: {there[1]}: the disk is full")
    status, out, said = command("models", *there)
    assert status == 0 and "model/1" in out, said


def test_every_librarys_failed_write_is_named(full, tmp_path):
    (tmp_path / "copy").mkdir()
    full()
    for write in (
        lambda: np.save(tmp_path / "a.npy", np.ones(1 << 16)),
        lambda: save_file({"a": np.ones(1 << 16)}, tmp_path / "a.safetensors"),
        lambda: shutil.copytree(tmp_path / "new/old", tmp_path / "copy", dirs_exist_ok=True),
    ):
        with pytest.raises(DiskFullError), disk_errors(tmp_path):
            write()


def test_a_limit_on_the_size_of_files_is_named(fresh):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(DiskFullError, match="ulimit"):
        try:
            with registry(fresh) as client:
                resource.setrlimit(resource.RLIMIT_FSIZE, (1024, limits[1]))
                client.create_registered_model("model")
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
