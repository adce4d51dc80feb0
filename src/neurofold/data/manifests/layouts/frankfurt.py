"""The MATLAB table of the Frankfurt tumour cohort (Lu et al.)."""

from collections import Counter, defaultdict

from neurofold.data.manifests.entry import Entry, Manifest
from neurofold.data.manifests.sources import local_file
from neurofold.errors import InputError, Notice
from neurofold.readers import matfile, matlab

LABELS = {0: "non-tumor", 1: "tumor"}


def frankfurt(location: str, folder: str) -> Manifest:
    """Rows with the undocumented label 2 are left out, as the authors do, and so are repeated rows."""
    with local_file(location) as path:
        table = matlab.frankfurt_table(matfile.load(path))
    if table is None:
        cause = "this is not a table `DATA` of patient, label and 288 points"
        raise InputError(location, cause, "List the file in a manifest, with its subject and label.")
    labelled = [index for index, row in enumerate(table) if row[1] in LABELS]
    unique = sorted({table[index].tobytes(): index for index in reversed(labelled)}.values())
    groups = defaultdict(list)
    for index in unique:
        groups[f"P{table[index, 0]:03.15g}", LABELS[table[index, 1]]].append(index)
    labels = Counter(subject for subject, _ in groups)
    name = location.rpartition("/")[2]
    entries = tuple(
        Entry(
            f"{name}#{subject}#{label}" if labels[subject] > 1 else f"{name}#{subject}",
            location,
            subject,
            label,
            rows=tuple(rows),
        )
        for (subject, label), rows in groups.items()
    )
    unlabelled, repeated = len(table) - len(labelled), len(labelled) - len(unique)
    message = f"Left out {unlabelled} rows of label 2 and {repeated} repeated rows."
    notices = (Notice("rows-left-out", message),) if len(unique) < len(table) else ()
    return Manifest(location, folder, entries, notices=notices)
