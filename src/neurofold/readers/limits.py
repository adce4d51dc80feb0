"""Limits on sizes and counts, far above real use, and the guard around other people's parsers."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from neurofold.errors import InputError

MAX_CHANNELS = 4096
MIN_RATE_HZ, MAX_RATE_HZ = 1e-6, 1e6
MAX_DURATION_S = 10 * 366 * 86400
MAX_ANNOTATIONS = 1_000_000
MAX_TABLE_ROWS = 1_000_000
MAX_TABLE_CELLS = 50_000_000
MAX_SPECTRUM_POINTS = 65_536
MAX_HEADER_BYTES = 16 * 2**20
# For formats that must be loaded whole; EDF, BDF, BrainVision, .fdt and .npy are read in pieces.
MAX_LOADED_BYTES = 2 * 2**30


def check_limit(source: object, what: str, count: float, limit: int) -> None:
    """Refuse a count past its limit. Call it before allocating anything of that size."""
    if count > limit:
        cause = f"{count:,.0f} {what} are more than the limit of {limit:,}"
        raise InputError(source, cause, "Split the file, or export it again if its header is damaged.")


def require_extra(path: Path, title: str, library: str, extra: str) -> None:
    if find_spec(library) is None:
        cause = f"reading {title} needs {library}, which is not installed"
        raise InputError(path, cause, f"Install neurofold's `{extra}` extra: neurofold[{extra}].")


def damaged(source: object, cause: str) -> InputError:
    return InputError(source, cause, "Copy or export the file again.")


@contextmanager
def parsing(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a bad file into an InputError.

    Its messages and warnings are dropped, since they may quote a patient's details from the header.
    """
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (InputError, ImportError):
        raise
    except Exception as error:
        raise damaged(path, f"this is not a readable {kind} file ({type(error).__name__})") from None
