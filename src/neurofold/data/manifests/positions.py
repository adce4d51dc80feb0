"""What a flag, a study or a manifest gives as `positions`: a cap's name, or the path of a table."""

from neurofold.data.manifests.sources import local_file
from neurofold.electrodes.caps import CAPS, cap_named
from neurofold.errors import InputError
from neurofold.readers.electrode_table import as_hint, read_positions
from neurofold.storage.locations import as_path, beside, reaching


def positions_hint(given: str | None, folder: str = ".") -> str | None:
    """As `Hints.positions` holds it. A relative path starts from the folder."""
    if not given or cap_named(given):
        return cap_named(given or "")
    location = beside(folder, given)
    with reaching(location):
        if not as_path(location).is_file():
            remedy = f"Give a table with name, x, y and z, or one of {', '.join(CAPS)}."
            raise InputError(given, "is neither a file of positions nor a known cap", remedy)
    with local_file(location) as path:
        return as_hint(read_positions(path))
