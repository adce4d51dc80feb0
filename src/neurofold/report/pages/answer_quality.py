"""The section of an answer's page on the recording's quality."""

import math

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure

from neurofold.data.preprocessing.channels import Selection, select
from neurofold.data.preprocessing.cleaning import plan_cleaning
from neurofold.prediction.diagnose import Diagnosis
from neurofold.quality.eeg.cleaning import to_repair
from neurofold.quality.record import FAULTS, FRAME_S, GOOD, LOST, REPAIRED, Quality
from neurofold.report.charts.places import reading_order
from neurofold.report.charts.plots import COLOURS, INK
from neurofold.report.charts.scalp import draw_grid, grid_height
from neurofold.report.charts.sheet import sheet
from neurofold.report.section import Block, Picture, Section, Table
from neurofold.report.wording import several
from neurofold.study.schema import Preprocessing

TITLE = "Quality of the recording"
SHADES = {GOOD: "#eef1f4"} | dict(zip(FAULTS, COLOURS[:2] + COLOURS[3:], strict=True))
"""The palette's green is left out, since it would be read as good."""
TICKS = 10


def quality_section(diagnosis: Diagnosis, spec: Preprocessing) -> Section:
    """What went into the answer, the measures, and for EEG which channel was bad when."""
    facts = diagnosis.facts
    assert facts is not None
    if facts.modality == "mrs":
        spectra = _share(len(diagnosis.segments), facts.spectra, "spectrum", "spectra")
        return Section(TITLE, [f"There was signal to score in {spectra}.", *_measures(facts.quality)])
    selection = select(facts.channels, spec)
    used = len(selection.sources)
    amount = several(len(diagnosis.segments), "segment") if diagnosis.examples else "Signal"
    text = (
        f"The recording lasts {facts.duration_s:,.0f} s. {amount} from "
        f"{_share(used, len(facts.channels), 'channel', 'channels')} went into the answer."
    )
    if causes := selection.repair.causes:
        text += f" These of the model's channels were estimated from them: {', '.join(causes)}."
    return Section(TITLE, [text, *_measures(facts.quality), *_channels(facts.quality, selection, spec)])


def _measures(quality: Quality) -> list[Block]:
    rows = [
        (one.title, f"{value:.3g}", one.limit, "beyond the limit" if one.is_missed_by(value) else "")
        for one, value in quality.measured()
    ]
    table = pd.DataFrame(rows, columns=["Measure", "Value", "Limit", "Verdict"])
    return [Table(table.loc[:, (table != "").any()], "Before the model's own preprocessing.")] if rows else []


def _channels(quality: Quality, selection: Selection, spec: Preprocessing) -> list[Block]:
    cleaning = plan_cleaning(selection, quality, spec)
    names = list(cleaning.bad)
    if not names:
        return []
    names = [names[place] for place in reading_order(names)]
    letters = np.array([list(quality.channels[name]) for name in names])
    measured = f"the {FRAME_S * letters.shape[1]:,} s that were measured"
    if (letters == GOOD).all():
        return [f"No channel that the model uses was bad in {measured}."]
    cap = np.isin(names, [selection.roles[row].label for row in cleaning.rows])
    repaired = np.zeros(letters.shape, bool)
    if cap.any():
        own = letters[cap].T
        repaired[cap] = to_repair(np.isin(own, list(REPAIRED)), np.isin(own, list(LOST))).T
    caption = f"The channels that the model uses, in {measured}. Grey is good. "
    if repaired.any():
        caption += "A white dash marks what was replaced by an estimate from the other electrodes."
    else:
        caption += "Nothing was repaired."
    rows = [
        (name, quality.in_words(name), f"{mended.mean():.1%}")
        for name, mended in zip(names, repaired, strict=True)
        if quality.shares(name)
    ]
    return [
        Picture(_map(names, letters, repaired, np.array(quality.onsets_s)), caption),
        Table(pd.DataFrame(rows, columns=["Channel", "Bad", "Repaired"]), "Shares of the measured time"),
    ]


def _map(names: list[str], letters: np.ndarray, repaired: np.ndarray, onsets_s: np.ndarray) -> Figure:
    """The arrays are (channels, frames). Pieces of a long recording lie side by side, parted by lines."""
    present, codes = np.unique(letters, return_inverse=True)
    drawn = sheet(grid_height(len(names)) + 50, [(FAULTS[k], SHADES[k]) for k in FAULTS if k in present])
    axes, image = draw_grid(drawn, 4, np.zeros(letters.shape), names, 1)
    image.set_data(to_rgba_array([SHADES[letter] for letter in present])[codes.reshape(letters.shape)])
    rows, frames = np.nonzero(repaired)
    axes.hlines(rows, frames - 0.3, frames + 0.3, color="white", lw=1.5)
    starts = np.flatnonzero(np.diff(onsets_s) > 1.5 * FRAME_S) + 1
    axes.vlines(starts - 0.5, -0.5, len(names) - 0.5, color=INK, lw=0.6)
    ticks = np.r_[0, starts] if len(starts) >= TICKS / 2 else np.arange(len(onsets_s))
    ticks = ticks[:: math.ceil(len(ticks) / TICKS)]
    axes.set_xticks(ticks - 0.5, [f"{onset_s:,.0f}" for onset_s in onsets_s[ticks]])
    axes.set_xlabel("Seconds from the recording's start")
    return drawn


def _share(count: int, total: int, one: str, many: str) -> str:
    if count < total:
        return f"{count:,} of its {total:,} {many}"
    return f"its one {one}" if total == 1 else f"all of its {total:,} {many}"
