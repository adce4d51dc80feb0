"""A temporary clone of a data repository at one revision, and the files that Git and DVC hold there."""

import os
import re
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path, PurePosixPath
from typing import Any

from neurofold._internal.hashing import checksum
from neurofold.errors import InputError, ServiceError
from neurofold.storage.access import without_credentials, without_secrets

# Git reads the two variables itself, so the token is on no command line and in no file.
CREDENTIAL_HELPER = (
    '!f() { echo "username=$NEUROFOLD_GIT_USERNAME"; echo "password=$NEUROFOLD_GIT_TOKEN"; }; f'
)
# Git has one exit status for every failure. Any other message may be of an outage, and is worth a retry.
WRONG_ADDRESS_OR_LOGIN = re.compile(
    "not found|does not exist|not appear to be a git repository|is not a git command|not valid: is this a git"
    "|Authentication failed|could not read (Username|Password)|Permission denied|returned error: 40[0134]"
)


@dataclass(frozen=True)
class Checkout:
    """Paths are relative to `root`, with forward slashes."""

    root: Path
    commit: str

    @cached_property
    def _files(self) -> Any:
        from dvc.api import DVCFileSystem
        from dvc.repo import Repo

        # DVC's default place for its index is outside the home folder, where a pod may not write.
        config = {"core": {"site_cache_dir": str(self.root.parents[1] / "site")}}
        # A project made with `dvc init --subdir` is opened by the factory, which is not handed the config.
        factory = partial(Repo, config=config)
        return DVCFileSystem(
            str(self.root), rev=self.commit, config=config, subrepos=True, repo_factory=factory
        )

    def is_file(self, path: str) -> bool:
        with self._dvc_errors(path):
            return self._files.isfile(path)

    def listing(self, folder: str) -> dict[str, str]:
        """The hash of every file under a folder, without downloading any."""
        with self._dvc_errors(folder):
            found = self._files.find(str(PurePosixPath("/", folder)), detail=True, ignore_subrepos=False)
        hashes = {}
        for name, info in found.items():
            path = name.lstrip("/")
            digest = info.get("md5") or info.get("md5-dos2unix")
            if digest or not (self.root / path).is_symlink():
                hashes[PurePosixPath(path).relative_to(folder).as_posix()] = digest or checksum(
                    self.root / path
                )
        return hashes

    def download(self, path: str, target: Path) -> None:
        target.parent.mkdir(parents=True, exist_ok=True)
        with self._dvc_errors(path):
            self._files.get_file(f"/{path}", str(target))

    @contextmanager
    def _dvc_errors(self, path: str) -> Iterator[None]:
        from dvc.exceptions import DvcException
        from dvc_data.index import DataIndexDirError

        try:
            yield
        except (DvcException, DataIndexDirError, FileNotFoundError, PermissionError) as error:
            cause = f"cannot be read from the DVC remote at commit {self.commit[:12]} ({error})"
            # DVC wraps whatever kept it from a folder's listing, an outage too.
            reason = error.__cause__ if isinstance(error, DataIndexDirError) else None
            if reason and not isinstance(reason, FileNotFoundError | PermissionError | DvcException):
                said = without_secrets(str(reason)).rstrip(".")
                raise ServiceError(f"{path}: {cause}: {said}. Check that the remote is up.") from error
            remedy = "Run `dvc push`, and check the remote in .dvc/config and the right to read it."
            raise InputError(path, cause, remedy) from error


@contextmanager
def check_out(repository: str, revision: str) -> Iterator[Checkout]:
    """`revision` is a branch, a tag or a commit."""
    shown = without_credentials(repository)
    with tempfile.TemporaryDirectory() as folder:
        # Named as `git clone` would, since a study may take its name from its data's folder.
        root = Path(
            folder, "clone", PurePosixPath(shown).name.removesuffix(".git").strip(".") or "data"
        ).resolve()
        cloned = _git(folder, "clone", "--quiet", "--no-checkout", "--", repository, str(root))
        if cloned.returncode:
            cause = f"cannot be cloned: {' '.join(cloned.stderr.replace(repository, shown).split())}"
            if WRONG_ADDRESS_OR_LOGIN.search(cloned.stderr):
                raise InputError(shown, cause, "Check the address and the secret neurofold-git.")
            raise ServiceError(f"{shown}: {cause.rstrip('.')}. Check the address, and that its host is up.")
        for name in (f"origin/{revision}", revision):
            found = _git(root, "rev-parse", "--verify", "--end-of-options", f"{name}^{{commit}}")
            if not found.returncode:
                break
        else:
            raise InputError(
                shown, f"has no revision '{revision}'", "Push it, or name a branch, tag or commit."
            )
        commit = found.stdout.strip()
        _git(root, "checkout", "--quiet", "--detach", commit).check_returncode()
        yield Checkout(root, commit)


def _git(folder: str | Path, *arguments: str) -> subprocess.CompletedProcess[str]:
    helper = ["-c", f"credential.helper={CREDENTIAL_HELPER}"] if os.environ.get("NEUROFOLD_GIT_TOKEN") else []
    environment = os.environ | {"GIT_TERMINAL_PROMPT": "0", "LC_ALL": "C"}
    return subprocess.run(
        ["git", *helper, *arguments], cwd=folder, env=environment, capture_output=True, encoding="utf-8"
    )
