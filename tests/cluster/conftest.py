"""One local stack for all tests of this folder."""

import os
import uuid
from dataclasses import dataclass
from pathlib import Path

import pytest

from infra.stack import control
from tests.cluster.prerequisites import require


@dataclass(frozen=True)
class Stack:
    folder: Path
    variables: dict[str, str]


@pytest.fixture(scope="package")
def running_stack(tmp_path_factory):
    require(not control.what_is_missing(), ". ".join(control.what_is_missing()))
    folder = tmp_path_factory.mktemp("stack")
    variables = control.start(folder)
    yield Stack(folder, variables)
    control.stop(folder)


@pytest.fixture
def stack(running_stack, monkeypatch, tmp_path):
    """The stack, with this process as its client and a workspace of the test's own."""
    import s3fs

    for name in os.environ.keys() - control.unconfigured_environment().keys():
        monkeypatch.delenv(name)
    own = {
        "NEUROFOLD_WORKSPACE": f"s3://neurofold/{uuid.uuid4().hex}",
        "NEUROFOLD_CACHE": str(tmp_path / "cache"),
    }
    for name, value in (running_stack.variables | own).items():
        monkeypatch.setenv(name, value)
    # s3fs keeps its clients, with the address and keys that they were made with.
    s3fs.S3FileSystem.clear_instance_cache()
    yield running_stack
    s3fs.S3FileSystem.clear_instance_cache()
