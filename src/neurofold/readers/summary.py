"""A file's content in a few figures."""

from dataclasses import asdict
from itertools import pairwise
from typing import Any

import numpy as np

from neurofold._internal.text import first_few
from neurofold.errors import Notice
from neurofold.readers.channel_facts import measure_channel
from neurofold.readers.recording import Recording, Spectra
from neurofold.readers.roles import roles

BLOCK_SAMPLES = 2**20


def summarise(content: Recording | Spectra) -> dict[str, Any]:
    """Plain values, ready for JSON."""
    return _recording(content) if isinstance(content, Recording) else _spectra(content)


def _recording(recording: Recording) -> dict[str, Any]:
    notices = list(recording.notices)
    if not recording.channels:
        notices.append(Notice("no-signal", "The file holds only annotations and no signal."))
    facts = [measure_channel(channel, BLOCK_SAMPLES) for channel in recording.channels]
    judged = roles(facts)
    in_volts = roles([one.model_copy(update={"unit": "uV"}) for one in facts])
    if unknown := [
        c.name
        for c, role in zip(facts, in_volts, strict=True)
        if c.unit != "uV" and c.is_stored and not role.reason
    ]:
        names = first_few(unknown, 5)
        notices.append(
            Notice("unknown-unit", f"No voltage unit is stated for {names}. Give one with --unit.")
        )
    ends_s = [
        (one.onset_s + one.duration_s, following.onset_s) for one, following in pairwise(recording.stretches)
    ]
    return {
        "kind": "eeg",
        "channels": [
            {
                "name": channel.name,
                "electrode": None if role.site == "pin" else role.label,
                "eeg": not role.reason,
                "site": role.site,
                "position": channel.position,
                "reason": role.reason or None,
                "fault": role.fault or None,
                "rate_hz": channel.rate_hz,
                "samples": channel.samples,
                "unit": channel.unit,
                "std_uv": one.std if channel.unit == "uV" and one.missing_share < 1 else None,
            }
            for channel, one, role in zip(recording.channels, facts, judged, strict=True)
            if channel.is_stored
        ],
        "reference": recording.reference or None,
        "duration_s": sum(stretch.duration_s for stretch in recording.stretches),
        "gaps": [{"onset_s": end, "duration_s": resume - end} for end, resume in ends_s if resume > end],
        "annotations": len(recording.annotations),
        "warnings": [asdict(notice) for notice in notices],
    }


def _spectra(spectra: Spectra) -> dict[str, Any]:
    return {
        "kind": "mrs",
        "spectra": len(spectra.values),
        "points": len(spectra.ppm),
        "ppm_range": [float(spectra.ppm[0]), float(spectra.ppm[-1])],
        "peak_ppm": _peak_ppm(spectra),
        "spectrometer_mhz": spectra.spectrometer_mhz,
        "warnings": [asdict(notice) for notice in spectra.notices],
    }


def _peak_ppm(spectra: Spectra) -> float | None:
    """The tallest peak of the summed magnitudes within 1.8 to 4.0 ppm."""
    from scipy.signal import find_peaks  # Slow to load, and EEG does not need it.

    near = (spectra.ppm >= 1.6) & (spectra.ppm <= 4.2)
    ppm, values = spectra.ppm[near], np.abs(spectra.values[:, near], dtype=np.float64)
    magnitude = np.nan_to_num(values).sum(axis=0)
    peaks, facts = find_peaks(magnitude, prominence=0)
    inside = (ppm[peaks] >= 1.8) & (ppm[peaks] <= 4.0)
    peaks, prominences = peaks[inside], facts["prominences"][inside]
    if not len(peaks):
        return None
    # A ripple on the flank of residual water can stand higher than NAA without being a peak to speak of.
    peaks = peaks[prominences >= prominences.max() / 2]
    return float(ppm[peaks[magnitude[peaks].argmax()]])
