"""What is known of each recording beside its signal and label: what audits and slices are made of."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime

import numpy as np
import pandas as pd

from neurofold.data.cohort import Member
from neurofold.data.validation.mixed import cap_of
from neurofold.quality.record import MEASURES
from neurofold.readers.roles import roles
from neurofold.readers.tables.cells import BadCell, is_number, parse_numbers
from neurofold.readers.tables.times import parse_datetimes

EPOCH, MOSTLY = datetime(1970, 1, 1), 0.8
MARKS = {
    "hum_50": "the mains hum at 50 Hz",
    "hum_60": "the mains hum at 60 Hz",
    "gain": "the gain",
    "offset": "the offset",
    "step": "the quantisation step",
    "edge": "the amplifier's upper edge",
}
FINE_STEPS = 500
"""With more steps than this to a standard deviation, no model can tell that a signal is quantised."""


def burden_of(artefact: str) -> str:
    """The name of its trait."""
    return f"the burden of {artefact}"


QUALITY = {
    key: burden_of(measure.name) if measure.artefact else f"the {measure.name}"
    for key, measure in MEASURES.items()
    if measure.artefact or measure.acquisition
}
"""The measures of quality that are audited, with their traits' names. The others can be signs of disease."""
ARTEFACTS = {name: key for key, name in QUALITY.items() if MEASURES[key].artefact}


def measures_of(members: Sequence[Member]) -> pd.DataFrame:
    """A row for each recording, and a column for each key of `MEASURES` that any of them has."""
    rows = [member.facts.quality.measures for member in members]
    return pd.DataFrame(rows, [m.name for m in members], list(MEASURES), float).dropna(axis=1, how="all")


def manifest_columns(members: Sequence[Member]) -> pd.DataFrame:
    """The manifest's own columns by recording: as numbers where most cells are, or as times or text."""
    table = pd.DataFrame([member.entry.columns for member in members], [m.name for m in members]).fillna("")
    return table.apply(_typed) if len(table.columns) else table


def _typed(cells: pd.Series) -> pd.Series:
    # One cell such as `>89` or `#DIV/0!` must not hide a column of ages from the audit.
    numeric = cells.map(is_number).astype(bool)
    mostly = numeric.sum() >= MOSTLY * (cells != "").sum()
    with suppress(BadCell):
        values = parse_numbers(list(cells.where(numeric, "") if mostly else cells))
        return pd.Series(values, cells.index).replace([np.inf, -np.inf], np.nan)
    with suppress(BadCell):
        return pd.Series(parse_datetimes(list(cells)), cells.index, "datetime64[us]")
    return cells.str.strip().replace("", None)


def traits(members: Sequence[Member]) -> pd.DataFrame:
    """A column for each fact that varies between recordings, under the name that a warning gives it."""
    rows = []
    for member in members:
        facts, start = member.facts, member.entry.start or member.facts.start
        rows.append(
            {
                "the recording's length": round(facts.duration_s, 2),
                "the sampling rate": max((channel.rate_hz for channel in facts.channels), default=0),
                "the number of channels": len(facts.channels),
                "the set of electrodes": " ".join(cap_of(roles(facts.channels))),
                "the reference": facts.reference,
                "the number of spectra": facts.spectra,
                "the number of points": facts.points,
                "the recording date": start.toordinal() if start else np.nan,
                "the time of day": start.hour if start else np.nan,
            }
        )
    table = pd.DataFrame(rows, [member.name for member in members]).join(_marks(members))
    table = table.join(measures_of(members).filter(items=list(QUALITY)).rename(columns=QUALITY))
    for name, column in manifest_columns(members).items():
        is_time = pd.api.types.is_datetime64_dtype(column)
        table[f"the column '{name}'"] = (column - EPOCH) // pd.Timedelta(days=1) if is_time else column
    return table.loc[:, table.nunique(dropna=False) > 1]


def _marks(members: Sequence[Member]) -> pd.DataFrame:
    table = pd.DataFrame([m.facts.instrument for m in members], [m.name for m in members], list(MARKS), float)
    spreads = [np.median([channel.std for channel in m.facts.channels] or [0]) for m in members]
    # A file scaled to its own extremes has a step that measures those, and says nothing of the instrument.
    if (table["step"] * FINE_STEPS > spreads).mean() < 0.1:
        table = table.drop(columns="step")
    # An edge is seen only below half the rate, and differences in the rate are audited by themselves.
    rates = [max((channel.rate_hz for channel in m.facts.channels), default=0) for m in members]
    table["edge"] = table["edge"].clip(upper=round(np.quantile(rates, 0.1, method="lower") / 2))
    return table.rename(columns=MARKS)
