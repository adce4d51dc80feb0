"""Paths and URLs alike."""

import os
import posixpath
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, cast

from neurofold._internal.text import unreadable
from neurofold.errors import InputError, ServiceError
from neurofold.storage.access import code_of, s3_error
from neurofold.storage.buckets import has_bucket

URL = re.compile(r"[a-z][a-z0-9]+://")
READ_AHEAD_BYTES = 1024
"""By default s3fs reads 50 MB ahead, and so a whole recording for a look at its first bytes."""


def is_remote(location: str) -> bool:
    return URL.match(location) is not None


def as_path(location: str) -> Path:
    """A local path, or a remote one with the same methods."""
    if not is_remote(location):
        return Path(location)
    if not location.startswith("s3://"):
        raise InputError(
            location, "only local paths and s3:// URLs are read", "Copy the data to one of them."
        )
    from upath import UPath

    # A long-lived worker must notice objects that were added or replaced.
    return cast(Path, UPath(location, use_listings_cache=False, default_block_size=READ_AHEAD_BYTES))


def beside(folder: str, name: str) -> str:
    """Where `name` is, if it is relative to `folder`. It may use backslashes, or be absolute or a URL."""
    if is_remote(name):
        return name
    name = name.replace("\\", "/")
    if is_remote(folder) and not name.startswith("/"):
        scheme, _, rest = folder.partition("://")
        return f"{scheme}://{posixpath.normpath(f'{rest}/{name}')}"
    joined = Path(folder, name)
    # After a symbolic link, `..` does not lead to where the text says.
    return os.path.realpath(joined.parent) + os.sep + joined.name if ".." in joined.parts else str(joined)


@contextmanager
def reaching(location: str) -> Iterator[None]:
    """Tell a missing or unreadable file, which is the user's to mend, from a failure of S3."""
    try:
        yield
    except FileNotFoundError as error:
        _require_bucket(location)
        raise unreadable(location, error) from None
    except InputError:
        _require_bucket(location)
        raise
    except UnicodeEncodeError:
        remedy = "Start Python with PYTHONUTF8=1, or in a UTF-8 locale."
        raise InputError(location, "this locale cannot spell the path", remedy) from None
    except ImportError:
        raise InputError(location, "the S3 libraries are not installed", "Install neurofold[s3].") from None
    except Exception as error:
        if is_remote(location) and (isinstance(error, OSError) or "botocore" in type(error).__module__):
            raise s3_error(location, code_of(error), f"{type(error).__name__}: {error}") from error
        if isinstance(error, OSError):
            raise unreadable(location, error) from None
        raise


def _require_bucket(location: str) -> None:
    """To s3fs, a missing bucket is only a missing file."""
    with suppress(ServiceError):  # An object may be read without the right to list.
        if location.startswith("s3://") and not has_bucket(location):
            raise InputError(location, "its bucket does not exist", "Check its name, and AWS_ENDPOINT_URL.")


def head(path: Any) -> dict[str, Any]:
    """What S3 says of an object now."""
    bucket, key, _ = path.fs.split_path(path.path)
    return path.fs.call_s3("head_object", Bucket=bucket, Key=key)
