"""The requests to S3 of whose answers s3fs hides a part. They go through boto3."""

import base64
import hashlib
import os
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from neurofold.storage.access import bucket, s3_error

KEYS_PER_REQUEST = 1000


def delete_objects(location: str, names: Iterable[str]) -> None:
    """Delete objects under a prefix in bulk. S3 answers 200 even if it refused some."""
    name, prefix = _split(location)
    objects = [{"Key": prefix + each} for each in names]
    with bucket(location):
        for start in range(0, len(objects), KEYS_PER_REQUEST):
            batch = {"Objects": objects[start : start + KEYS_PER_REQUEST], "Quiet": True}
            errors = _client().delete_objects(Bucket=name, Delete=batch).get("Errors", [])
            if refused := [error for error in errors if error.get("Code") != "NoSuchKey"]:
                key, code = refused[0].get("Key"), refused[0].get("Code", "")
                said = f"{len(refused)} of the objects were not deleted, such as {key}: {code}"
                raise s3_error(location, code, said)


def has_bucket(location: str) -> bool:
    """Whether an address's bucket exists. One that is denied to us, which s3fs calls absent, is an error."""
    name, prefix = _split(location)
    with bucket(location):
        client = _client()
        try:
            # Unlike a HEAD, a listing is refused with a reason, and rights to a prefix suffice for it.
            client.list_objects_v2(Bucket=name, Prefix=prefix, MaxKeys=1)
        except client.exceptions.NoSuchBucket:
            return False
    return True


def _split(location: str) -> tuple[str, str]:
    name, _, prefix = f"{location.removeprefix('s3://').rstrip('/')}/".partition("/")
    return name, prefix


def _client() -> Any:
    return _client_for(os.getpid(), frozenset(item for item in os.environ.items() if "AWS_" in item[0]))


@lru_cache(maxsize=1)
def _client_for(pid: int, settings: frozenset[tuple[str, str]]) -> Any:
    """A client is slow to make, but holds its process's connections and the settings of its time."""
    import boto3

    client = boto3.Session().client("s3")
    client.meta.events.register("before-sign.s3.DeleteObjects", _add_md5)
    return client


def _add_md5(request: Any, **_: Any) -> None:
    """Whatever its settings, botocore sends a CRC32 alone, and many stores but AWS demand Content-MD5."""
    digest = hashlib.md5(request.body, usedforsecurity=False).digest()
    request.headers["Content-MD5"] = base64.b64encode(digest).decode()
