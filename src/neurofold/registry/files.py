"""The files of a model version, and their checksums."""

from pathlib import Path

from pydantic import BaseModel, ValidationError

from neurofold._internal.hashing import checksum
from neurofold.errors import InputError

DATA = "data/model"
"""Where MLflow puts our files within a model's folder."""
CARD, LINEAGE, CHECKSUMS = "model-card.md", "lineage.json", "checksums.json"
FORMAT = 1
REMEDY = "Run its study again, which repairs it from the trained fold, or restore it from a backup."


class Checksums(BaseModel, frozen=True):
    """The SHA-256 of each other file."""

    format: int
    files: dict[str, str]


def write_checksums(folder: Path) -> None:
    """List the files that a version's folder holds now."""
    listing = Checksums(format=FORMAT, files={path.name: checksum(path) for path in sorted(folder.iterdir())})
    (folder / CHECKSUMS).write_text(listing.model_dump_json(indent=1), encoding="utf-8")


def verify(folder: Path, source: object) -> None:
    """Refuse a version with a damaged or missing file. Those of earlier releases have no checksums."""
    if not (folder / CHECKSUMS).exists():
        return
    try:
        listing = Checksums.model_validate_json((folder / CHECKSUMS).read_bytes())
    except ValidationError:
        raise InputError(source, f"its list of checksums, {CHECKSUMS}, is damaged", REMEDY) from None
    if listing.format > FORMAT:
        raise InputError(source, f"has checksums of format {listing.format}", "Upgrade neurofold.")
    for name, expected in listing.files.items():
        if not (folder / name).is_file():
            raise InputError(source, f"its {name} is missing", REMEDY)
        if checksum(folder / name) != expected:
            raise InputError(source, f"its {name} fails its checksum", REMEDY)


def is_intact(folder: Path) -> bool:
    """Whether a version has checksums, and passes them."""
    try:
        verify(folder, folder)
    except InputError:
        return False
    return (folder / CHECKSUMS).exists()
