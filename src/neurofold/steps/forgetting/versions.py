"""A model's own files without a subject. Its weights stay, and so do its answers."""

import hashlib
import io
import json
import re
from collections.abc import Mapping
from contextlib import suppress

import pandas as pd

from neurofold.evaluation.audit.drift import ProfileSummary
from neurofold.registry import held_out
from neurofold.registry.deidentify import GENERAL_LIMITS
from neurofold.registry.files import CARD, CHECKSUMS, LINEAGE, Checksums
from neurofold.registry.lineage.forgotten import NOTICE
from neurofold.registry.package import Lineage
from neurofold.steps.forgetting.files import pruned, rows_as_parquet
from neurofold.steps.forgetting.subject import Subject
from neurofold.training.model_info import INFO

SCORES = f"/{held_out.SCORES}"


def edits(
    files: Mapping[str, bytes], subject: Subject, *, marked: bool, listed: bool
) -> list[tuple[str, bytes]]:
    """What to write, in an order in which the model opens at every moment. A damaged file stays damaged.

    A `marked` model learned from them, and a `listed` one had them in its cohort.
    """
    changed = {}
    for name, edit in ((INFO, _info), (CARD, _card), (LINEAGE, _lineage)):
        with suppress(KeyError, ValueError):
            if (after := edit(files[name], subject, marked, listed)) != files[name]:
                changed[name] = after
    try:
        listing = Checksums.model_validate_json(files[CHECKSUMS])
    except (KeyError, ValueError):
        return list(changed.items())
    # While a file is being replaced it has no checksum, and a later call gives it one.
    sound = [n for n in files if n != CHECKSUMS and listing.files.get(n) in (None, _checksum(files[n]))]
    sealed = listing.files | {name: _checksum(changed.get(name, files[name])) for name in sound}
    if sealed == listing.files:
        return list(changed.items())
    meanwhile = {
        name: digest for name, digest in listing.files.items() if name not in changed or name not in sound
    }
    first, last = (
        listing.model_copy(update={"files": one}).model_dump_json(indent=1) for one in (meanwhile, sealed)
    )
    return [(CHECKSUMS, first.encode()), *changed.items(), (CHECKSUMS, last.encode())]


def card_without(card: str, subject: Subject, *, marked: bool) -> str:
    """With the mark below its title, and among the limits, which the page of each answer repeats."""
    head, *sections = subject.blanked(card).split("\n\n## ")
    is_new = marked and NOTICE.message not in card
    for index, section in enumerate(sections):
        if section.startswith("Limits\n\n"):
            lines = [_limit(line, subject) for line in section.split("\n")[2:]]
            sections[index] = "\n".join(["Limits", "", *([f"- {NOTICE.message}"] if is_new else []), *lines])
    if is_new:
        title, _, rest = head.partition("\n\n")
        head = "\n\n".join(filter(None, [title, f"**{NOTICE.message}**", rest]))
    return "\n\n## ".join([head, *sections])


def scores_without(content: bytes, subject: Subject) -> bytes:
    """Held-out scores. Earlier releases did not record whose a hash is, so only others' known ones stay."""
    with suppress(ValueError, OSError):
        table = pd.read_parquet(io.BytesIO(content))
        if not (kept := table["signal"].isin(subject.others_hashes)).all():
            return rows_as_parquet(table[kept])
    return content


def _limit(line: str, subject: Subject) -> str:
    is_general = any(re.match(f"- {opening}", line) for opening in GENERAL_LIMITS)
    return subject.blanked(line, loosely=not is_general)


def _card(content: bytes, subject: Subject, marked: bool, listed: bool) -> bytes:
    return card_without(content.decode(), subject, marked=marked).encode()


def _lineage(content: bytes, subject: Subject, marked: bool, listed: bool) -> bytes:
    before, others = Lineage.model_validate_json(content), subject.others_hashes
    changes = {"known_signals": before.known_signals & others if marked or listed else before.known_signals}
    changes["known_signals"] -= subject.hashes
    if marked:
        changes["trained_subjects"] = before.trained_subjects - subject.hashes
        changes["trained_signals"] = before.trained_signals & others
        changes["trained_similarity_hashes"] = frozenset()  # Nothing records whose these are.
    after = before.model_copy(update={**changes, "forgotten": before.forgotten or marked})
    return content if after == before else after.model_dump_json().encode()


def _info(content: bytes, subject: Subject, marked: bool, listed: bool) -> bytes:
    """Only the options of its labelling and its analyses can name them, and its answers need neither."""
    before = json.loads(content)
    study = before["study"] | {
        part: pruned(before["study"][part], subject) for part in ("labels", "evaluation")
    }
    after = before | {"study": study}
    if marked and after.get("profiles"):  # A model of format 1 has a row for each recording.
        summary = ProfileSummary.of(after.pop("profiles"))
        after["profile_summary"] = summary and summary.model_dump(mode="json")
    return content if after == before else json.dumps(after, indent=1, ensure_ascii=False).encode()


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
