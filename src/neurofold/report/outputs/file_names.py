"""Names for the files that an output writes for each recording."""

import re

from neurofold.data.manifests.entry import Entry


def free_stem(entry: Entry, taken: set[str]) -> str:
    """The recording's name without its suffix, safe as a file's, and numbered if it is in `taken` already."""
    stem = base = re.sub(r"[^\w-]+", "-", re.sub(r"(\.\w+)?(\.gz)?$", "", entry.name, count=1))[-60:]
    number = 1
    while stem.casefold() in taken:
        number += 1
        stem = f"{base}-{number}"
    taken.add(stem.casefold())
    return stem
