"""A folder of a DVC revision, kept under an S3 prefix where every step and Ray node can read it.

DVC's remote names files by hash, which readers cannot use. A mirror has the real names, and moving it to
another revision copies only the files that differ.
"""

import json
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from neurofold._internal.hashing import hash_of
from neurofold._internal.progress import log_step
from neurofold.cluster.checkout import Checkout
from neurofold.errors import InputError, NeurofoldError
from neurofold.storage.access import bucket

FORMAT = 1
SAVE_EVERY_FILES = 100
# A file of up to twice this goes up in one piece. S3 then states its MD5, which spares steps a download.
PART_BYTES = 256 * 2**20


@dataclass(frozen=True)
class Mirror:
    """`state` identifies the objects that were under `prefix` when it held the revision."""

    prefix: str
    state: str

    def check(self) -> None:
        """Stop, rather than record one revision on a model that was made from another."""
        with bucket(self.prefix) as s3:
            if hash_of(_etags(s3, self.prefix)) != self.state:
                raise NeurofoldError(
                    f"{self.prefix} changed during this run, most likely because a later run of the same "
                    "study fetched newer data. Start the run again, or give it a commit as its revision."
                )


def mirror(checkout: Checkout, folder: str, prefix: str) -> Mirror:
    """Make `prefix` hold exactly the files of that folder."""
    wanted = checkout.listing(folder)
    if not wanted:
        cause = f"holds no files at commit {checkout.commit[:12]}"
        raise InputError(folder, cause, "Check the path, and that its .dvc file is committed and pushed.")
    with bucket(prefix) as s3, tempfile.TemporaryDirectory() as scratch:
        present, recorded = _etags(s3, prefix), _read_index(s3, prefix)
        index = {n: recorded[n] for n in wanted if recorded.get(n) == [wanted[n], present.get(n)]}
        missing = sorted(wanted.keys() - index.keys())
        for count, name in enumerate(missing, 1):
            file = Path(scratch, "file")
            checkout.download(PurePosixPath(folder, name).as_posix(), file)
            s3.put_file(str(file), f"{prefix}/{name}", chunksize=PART_BYTES, max_concurrency=2)
            file.unlink()
            index[name] = [wanted[name], s3.info(f"{prefix}/{name}")["ETag"]]
            if count % SAVE_EVERY_FILES == 0 or count == len(missing):
                s3.pipe_file(f"{prefix}.json", json.dumps({"format": FORMAT, "files": index}).encode())
        for name in present.keys() - wanted.keys():
            s3.rm_file(f"{prefix}/{name}")
    log_step(
        "fetch", f"{folder} at commit {checkout.commit[:12]}: copied {len(missing)} of {len(wanted)} files"
    )
    return Mirror(prefix, hash_of({name: etag for name, (_, etag) in index.items()}))


def _etags(s3: Any, prefix: str) -> dict[str, str]:
    start = len(prefix.removeprefix("s3://")) + 1
    found = s3.find(f"{prefix}/", detail=True)
    return {name[start:]: info["ETag"] for name, info in found.items() if info["type"] == "file"}


def _read_index(s3: Any, prefix: str) -> dict[str, list[str]]:
    """Each file's DVC hash and ETag. Without a usable index, everything is copied again."""
    with suppress(FileNotFoundError, ValueError, KeyError):
        index = json.loads(s3.cat_file(f"{prefix}.json"))
        if index["format"] == FORMAT:
            return index["files"]
    return {}
