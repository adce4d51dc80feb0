"""A version's files as they may leave the registry: without what names a patient or a patient's file.

It works on what is stored, and not on the cohort, so it serves the versions of every release alike.
"""

import re
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import deserialize
from safetensors.numpy import load, save

from neurofold._internal.text import markdown
from neurofold.errors import InputError, Notice
from neurofold.evaluation.audit.drift import ProfileSummary
from neurofold.registry.files import CARD, CHECKSUMS, LINEAGE
from neurofold.registry.lineage.forgotten import NOTICE as FORGOTTEN
from neurofold.registry.package import Lineage
from neurofold.storage.workspace import read_json, write_json
from neurofold.study.kinds import PatientRows
from neurofold.training.blend.feature_blend import NETWORK
from neurofold.training.model_info import INFO, WEIGHTS, read_info

NAMING_OPTIONS = {
    "channel": "table",
    "timeline": "table",
    "latency": "table",
    "markers": "table",
    "intervals": "table",
    "attention": "subjects",
    "distillation": "findings",
    "ratings": "path",
}
"""The option of a labelling or an analysis that names subjects or one of the cohort's files."""

NO_SUBJECTS = "The manifest names no subjects"
GENERAL_LIMITS = (
    NO_SUBJECTS,
    r"The data is simulated",
    r"The manifest's own split is not used",
    r"The folds (divide time|train on different mixes)",
    r"Training and testing use the same channels",
    r"Channels without a label are scored",
    r"\d+ recordings (failed validation|have labels outside|state no unit)",
    r"The recordings were not all made alike",
    r"\d+ of \d+ trials failed",
    r"Only \d+ (subjects were tested|tested subjects had the event)",
    r"[^:]+ alone predicts .+ of unseen subjects",
    r"The model may lean on ",
    r"No stratum of ",
    r"The signal is not shown to add to ",
    r"Covariates were imputed ",
    r"Among recordings that are alike in ",
    r"No '.+' example is labelled",
    r"No control has recordings in two windows",
    r"[^:]+, the controls' windows can be told apart",
    r"The (probabilities|curves) are not calibrated",
    r"Answers have no interval",
    r"Predictions show regression to the mean",
    r"The column '.+' has \d+ different numbers",
    r"The figures are those of the folds' models",
    r"It answers with one of its classes",
    r"It was tested on (values of|events that filled) ",
    r"Marks (cover \d+% of the tested time|last only )",
    r"Readers' decisions",
    r"Its figures rest on [\d,]+ events",
    r"The audit found no confound",
    r"The model was trained on a subject who has since been forgotten",
    r"Warnings that may name patients",
)
"""How the card's limits open that name nobody. Any other may quote an id or a file, and is left out."""


def deidentify(folder: Path, target: Path) -> list[Notice]:
    """Copy a version's files into an empty folder. Gives warnings of what the weights still reveal."""
    for path in folder.iterdir():
        if path.is_file() and path.name != CHECKSUMS:
            shutil.copyfile(path, target / path.name)
    lineage = Lineage.model_validate_json((folder / LINEAGE).read_bytes())
    (target / LINEAGE).write_text(lineage.without_hashes().model_dump_json(), encoding="utf-8")
    write_json(target / INFO, _general_info(read_json(folder / INFO)))
    rows = patient_rows(folder)
    (target / WEIGHTS).write_bytes(_reordered((folder / WEIGHTS).read_bytes(), rows))
    notices = [
        Notice(
            "patient-rows",
            f"The model {one.reveals}. The file names nobody, but whoever has a patient's recording may "
            "find it there and read its label. Share the file only as you would share the recordings.",
        )
        for one in rows
    ]
    card = _general_card((folder / CARD).read_text(encoding="utf-8"), notices)
    (target / CARD).write_text(card, encoding="utf-8")
    return [FORGOTTEN, *notices] if lineage.forgotten else notices


def _general_info(info: dict[str, Any]) -> dict[str, Any]:
    study = info["study"]
    study["data"] |= dict.fromkeys(("path", "root", "positions", "revision", "repository", "fingerprint"))
    study["data"].pop("decisions", None)
    study |= {"variants": {}, "simulation": None}  # Either can hold a path, and only training reads them.
    for method in (study["labels"], *study["evaluation"]["analyses"]):
        method.pop(NAMING_OPTIONS.get(method["name"]), None)
    summary = ProfileSummary.of(info.pop("profiles", ()))  # A model of format 1 has a row for each recording.
    if summary:
        info["profile_summary"] = summary.model_dump(mode="json")
    return info


def patient_rows(folder: Path) -> list[PatientRows]:
    """The parts of a model's weights that stand for single patients."""
    try:
        return read_info(folder).patient_rows()
    except InputError:
        return [PatientRows("needs code that is not installed, and may hold patients' data")]


def _reordered(weights: bytes, held: Sequence[PatientRows]) -> bytes:
    """Rows lie in the order of the file names, which tells whose they are. Sort them by their own bytes."""
    groups = [rows.arrays for rows in held if rows.arrays]
    if not groups:
        deserialize(weights)  # A version without checksums may have been cut short.
        return weights
    arrays = load(weights)
    for name, array in list(arrays.items()):
        if name == NETWORK:  # A blend stores its networks as one file within its own.
            arrays[name] = np.frombuffer(_reordered(array.tobytes(), held), np.uint8)
        for group in groups:
            members = [name.removesuffix(group[0]) + one for one in group]
            if name.endswith(group[0]) and len(array) and arrays.keys() >= set(members):
                order = np.argsort([row.tobytes() for row in array], kind="stable")
                arrays |= {member: arrays[member][order] for member in members}
    return save(arrays)


def _general_card(card: str, notices: Sequence[Notice]) -> str:
    """The card without the cohort's hashes and the limits that quote it, and with what the weights reveal."""
    head, *sections = card.rstrip().split("\n\n## ")
    kept = [head]
    for section in sections:
        title, _, body = section.partition("\n\n")
        lines = body.splitlines()
        if title == "Limits":
            lines = _general_limits(lines)
        elif title == "Data":
            lines = [line for line in lines if not line.startswith(("- Revision:", "- Fingerprint:"))]
        elif title == "Patient data" or (title == "By slice" and NO_SUBJECTS in card):
            continue  # Where no subjects are named, the recordings of a slice may all be one patient's.
        kept.append("\n".join([title, "", *lines]))
    if notices:
        kept.append("\n\n".join(["Patient data", *(markdown(notice.message) for notice in notices)]))
    return "\n\n## ".join(kept) + "\n"


def _general_limits(lines: list[str]) -> list[str]:
    kept = [line for line in lines if any(re.match(f"- {opening}", line) for opening in GENERAL_LIMITS)]
    if len(kept) < len(lines):
        kept.append(
            f"- Warnings that may name patients or their files are left out: {len(lines) - len(kept)}. "
            "The card in the registry has them."
        )
    return kept
