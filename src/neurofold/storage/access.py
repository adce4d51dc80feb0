"""Access to S3 and to the disk, with failures that name what failed."""

import errno
import os
import re
import shutil
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit

from filelock import FileLock, Timeout
from safetensors import SafetensorError

from neurofold._internal.offline import stay_offline
from neurofold.errors import DiskFullError, InputError, ServiceError

T = TypeVar("T")
R = TypeVar("R")
REQUESTS = 8
NO_BUCKET = "NoSuchBucket"
DENIED = {"403", "AccessDenied", "AllAccessDisabled", "InvalidAccessKeyId", "SignatureDoesNotMatch"}


def without_credentials(url: str) -> str:
    """An address that is safe to show or log."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}" if parts.scheme else url


def without_secrets(message: str) -> str:
    """A library's message, less the logins and signatures in its addresses."""
    return re.sub(r"(?<=://)[^/\s]*@|\?\S*Signature=\S*", "", message)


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
        if not from_s3 or (isinstance(error, FileNotFoundError) and code_of(error) != NO_BUCKET):
            raise
        raise s3_error(url, code_of(error), str(error)) from error


def code_of(error: BaseException) -> str:
    """S3's own name of a failure, which s3fs keeps only in the cause of its error."""
    response = getattr(error, "response", None) or getattr(error.__cause__, "response", None) or {}
    return response.get("Error", {}).get("Code", "")


def s3_error(url: str, code: str, said: str) -> ServiceError:
    """A failure of S3, with the remedy for its code."""
    keys = "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
    if code == NO_BUCKET:
        said = f"it has no bucket '{urlsplit(url).netloc}'"
        remedy = "Create it, or check its name and AWS_ENDPOINT_URL."
    elif code in DENIED:
        said, remedy = f"access is denied ({said})", f"Check {keys}, and their rights in that bucket."
    else:
        remedy = f"Check that it is up, and check AWS_ENDPOINT_URL, {keys}."
    endpoint = without_credentials(os.environ.get("AWS_ENDPOINT_URL", "AWS"))
    return ServiceError(
        f"S3 at {endpoint} failed for {url}: {said.rstrip('.')}. {remedy} Then run the same command again."
    )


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


def disk_full(folder: Path | str) -> DiskFullError:
    """The error for a folder that can take no more."""
    return DiskFullError(
        f"{folder}: the disk is full. Free some space and run the same command again; finished work is kept."
    )


@contextmanager
def disk_errors(folder: Path) -> Iterator[None]:
    """Turn a full or unwritable disk into a plain message."""
    try:
        yield
    except (OSError, SafetensorError) as error:
        number = _errno(error)
        if number in {errno.ENOSPC, errno.EDQUOT}:
            raise disk_full(folder) from error
        if number == errno.EFBIG:
            raise DiskFullError(
                f"{folder}: a file would be larger than this process or this disk allows. Raise the limit "
                "(`ulimit -f`) or choose another disk, and run the same command again."
            ) from error
        refused = number in {errno.EACCES, errno.EROFS, errno.ENOTDIR, errno.EEXIST}
        if refused and isinstance(error, OSError) and str(error.filename).startswith(str(folder)):
            raise InputError(
                folder, f"cannot be written to: {error.strerror}", "Choose another folder."
            ) from None
        raise


def _errno(error: Exception) -> int | None:
    """Copying a folder, safetensors and NumPy tell of a failed write in words only."""
    if isinstance(error, shutil.Error | SafetensorError):
        found = re.search(r"(?:Errno|os error) (\d+)", str(error))
        return int(found[1]) if found else None
    if re.match(r"\d+ requested and \d+ written|Not enough free space", str(error)):
        return errno.ENOSPC
    return getattr(error, "errno", None)
