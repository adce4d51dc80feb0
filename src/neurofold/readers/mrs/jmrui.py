"""jMRUI's text export. spec2nii takes a second to start where this takes milliseconds."""

from pathlib import Path

import numpy as np

from neurofold.readers.limits import damaged
from neurofold.readers.mrs.acquisition import check_sequence
from neurofold.readers.mrs.scanner import count, from_decays, header_fields, number
from neurofold.readers.recording import Hints, Spectra
from neurofold.readers.tables.cells import BadCell, is_number, parse_numbers

FIRST_LINE = "jMRUI Data Textfile"


def from_text(path: Path, text: str, hints: Hints) -> Spectra:
    """One spectrum per signal. The columns after the first two repeat them in the frequency domain."""
    head, _, body = text.partition("sig(real)")
    fields = header_fields(head)
    rows = [cells for cells in map(str.split, body.splitlines()) if len(cells) > 1 and is_number(cells[0])]
    points = count(fields, "pointsindataset")
    if not rows or len(rows) != points * count(fields, "datasetsinfile"):
        raise damaged(path, f"the header's sizes do not fit the {len(rows):,} points in the file")
    try:
        values = parse_numbers([cell for cells in rows for cell in cells[:2]], decimal_comma=True)
    except BadCell:
        raise damaged(path, "there is text among the data points") from None
    decays = values.view(np.complex128).reshape(-1, points).conj()
    mhz, dwell_s = number(fields, "transmitterfrequency", 1e-6), number(fields, "samplinginterval", 1e-3)
    # The nucleus is a name or a code: 1 is the proton, and 0 unknown.
    nucleus = fields.get("typeofnucleus", "")
    if is_number(nucleus):
        nucleus = {None: "", 1.0: "1H"}.get(number(fields, "typeofnucleus"), "other")
    check_sequence(path, fields.get("additionalinfo", ""))
    return from_decays(
        path, decays, hints, mhz, dwell_s, nucleus=nucleus, field_t=number(fields, "magneticfield")
    )
