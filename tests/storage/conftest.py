import os
import uuid

import pytest
import s3fs

from benchmarks.transfer_meter import metered
from neurofold.storage.workspace import Workspace
from tests.data.manifests.test_sources_on_s3 import BUCKET, s3  # noqa: F401


@pytest.fixture
def meter(s3, monkeypatch, tmp_path):  # noqa: F811
    """Counts what the product reads from a real S3 server, on a machine with an empty cache."""
    with metered(os.environ["AWS_ENDPOINT_URL"]) as counting:
        monkeypatch.setenv("AWS_ENDPOINT_URL", counting.url)
        monkeypatch.setenv("NEUROFOLD_CACHE", str(tmp_path / "cache"))
        s3fs.S3FileSystem.clear_instance_cache()
        yield counting
    s3fs.S3FileSystem.clear_instance_cache()


@pytest.fixture
def remote(meter):
    return Workspace(f"s3://{BUCKET}/{uuid.uuid4().hex}")
