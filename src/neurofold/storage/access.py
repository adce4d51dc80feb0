"""Access to S3 and to the disk, with failures that name what failed."""

import errno
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit

from filelock import FileLock, Timeout

from neurofold._internal.offline import stay_offline
from neurofold.errors import InputError, NeurofoldError, ServiceError

T = TypeVar("T")
R = TypeVar("R")
REQUESTS = 8


def without_credentials(url: str) -> str:
    """An address that is safe to show or log."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}" if parts.scheme else url


@contextmanager
def bucket(url: str) -> Iterator[Any]:
    """The S3 file system. Calls retry a bounded number of times; then the error names the service."""
    stay_offline()
    try:
        import s3fs
        from botocore.exceptions import BotoCoreError, ClientError
    except ImportError:
        raise InputError(url, "S3 support is not installed", "Install neurofold's `s3` extra.") from None
    try:
        yield s3fs.S3FileSystem(use_listings_cache=False)
    except (BotoCoreError, ClientError, OSError) as error:
        from_s3 = not isinstance(error, OSError) or isinstance(error.__cause__, BotoCoreError | ClientError)
        if not from_s3 or (isinstance(error, FileNotFoundError) and "bucket" not in str(error)):
            raise
        endpoint = without_credentials(os.environ.get("AWS_ENDPOINT_URL", "AWS"))
        raise ServiceError(
            f"S3 at {endpoint} failed for {url}: {error}. Check that it is up and has the bucket, and check "
            "AWS_ENDPOINT_URL, AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY. Then run the same command again."
        ) from error


def at_once(function: Callable[[T], R], items: Sequence[T], *, remote: bool) -> Iterator[R]:
    """The function's results in order. If it mostly waits for S3, several calls are under way at a time."""
    if not remote or len(items) < 2:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(REQUESTS)
    try:
        yield from pool.map(function, items)
    finally:
        pool.shutdown(cancel_futures=True)


def is_held(lock: Path) -> bool:
    """Whether a living process holds a lock file."""
    if not lock.exists():
        return False
    try:
        with FileLock(lock, timeout=0):
            return False
    except (Timeout, PermissionError):
        return True


def is_read_only(*paths: Path) -> bool:
    """Whether any of these exists and may not be written to, as in a backup."""
    return any(path.exists() and not os.access(path, os.W_OK) for path in paths)


@contextmanager
def disk_errors(folder: Path) -> Iterator[None]:
    """Turn a full or unwritable disk into a plain message."""
    try:
        yield
    except OSError as error:
        if error.errno in {errno.ENOSPC, errno.EDQUOT}:
            raise NeurofoldError(
                f"{folder}: the disk is full. Free some space and run the same command again; "
                "finished work is kept."
            ) from error
        refused = error.errno in {errno.EACCES, errno.EROFS, errno.ENOTDIR, errno.EEXIST}
        if refused and str(error.filename).startswith(str(folder)):
            raise InputError(
                folder, f"cannot be written to: {error.strerror}", "Choose another folder."
            ) from None
        raise
