"""The mark of a version that learned from a subject who was forgotten since. It names nobody."""

import json
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any

from neurofold.errors import Notice

TAG = "forgotten"
NOTICE = Notice(
    "forgotten-subject",
    "The model was trained on a subject who has since been forgotten. Retrain it without them.",
)


def is_marked(version: Any) -> bool:
    """Whether `forget` has marked it, or the version that it was adapted from."""
    return TAG in version.tags


def mark_of(*, inherited: bool) -> str:
    """The tag's value. An `inherited` mark is for a subject of its parent's cohort, and not of its own."""
    now = datetime.now(UTC).isoformat(timespec="seconds")
    return json.dumps({"format": 1, "time": now, "inherited": inherited})


def has_marked_cohort(version: Any) -> bool:
    """Whether the cohort that its tag `data_fingerprint` names has a forgotten subject."""
    return is_marked(version) and '"inherited": true' not in version.tags[TAG]


def marked_for(versions: Iterable[Any], fingerprint: str | None) -> Any | None:
    """The first of them whose mark says that the cohort of this fingerprint has a forgotten subject."""
    same = (version for version in versions if version.tags.get("data_fingerprint") == fingerprint)
    return next(filter(has_marked_cohort, same), None)
