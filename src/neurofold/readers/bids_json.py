"""BIDS's JSON sidecars, for the formats whose own header may be silent. Paths may be remote."""

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from neurofold._internal.text import read_text
from neurofold.errors import InputError
from neurofold.readers.bids import applying
from neurofold.readers.limits import MAX_HEADER_BYTES
from neurofold.readers.recording import Hints
from neurofold.readers.tables.clock import TOLERANCE

WITH_SIDECAR = re.compile(r"(sub-[^_]+(?:_[^_-]+-[^_]+)*)_(i?eeg|svs|mrsi|unloc)(?:\.\w+)+", re.IGNORECASE)


def sidecars(path: Path) -> list[Path]:
    """Those that a recording inherits, from the most general to its own."""
    if not (match := WITH_SIDECAR.fullmatch(path.name)):
        return []
    nearest_first = applying(path, match[1], f"{match[2].lower()}.json")
    return [file for files in nearest_first for file in files][::-1]


def stated(path: Path) -> dict[str, Any]:
    """Their keys together. A nearer file overrules a more general one key by key."""
    merged: dict[str, Any] = {}
    for file in sidecars(path):
        try:
            merged |= json.loads(read_text(file, MAX_HEADER_BYTES)).items()
        except (ValueError, AttributeError, RecursionError):
            raise InputError(file, "this is not a JSON object", "Correct it, or remove it.") from None
    return {key: value for key, value in merged.items() if value not in (None, "n/a")}


def with_rate(path: Path, hints: Hints) -> Hints:
    """The hints with `SamplingFrequency`. A given rate that contradicts it is refused."""
    rate_hz = stated(path).get("SamplingFrequency")
    if not isinstance(rate_hz, int | float):
        return hints
    if hints.rate_hz and abs(rate_hz / hints.rate_hz - 1) > TOLERANCE:
        cause = f"its JSON sidecar gives {rate_hz:g} Hz, but the rate is given as {hints.rate_hz:g} Hz"
        raise InputError(path, cause, "Correct the one that is wrong.")
    return replace(hints, rate_hz=hints.rate_hz or float(rate_hz))
