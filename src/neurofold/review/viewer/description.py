"""What the viewer must know of a recording before its first page, with the settings that suit it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from neurofold.data.cohort import Member
from neurofold.electrodes.layouts import on_scalp
from neurofold.electrodes.names import bare, canonical
from neurofold.readers.recording import Recording
from neurofold.review.viewer.montages import Trace
from neurofold.review.viewer.pages import Filters, Line, is_wave, lines
from neurofold.signal.filters import MAINS_HZ

LENGTHS_S = (1, 2, 5, 10, 15, 20, 30, 60, 120, 300)
MAX_SAMPLES = 1 << 21
"""Of one trace on one page."""
USUAL = Filters(low_hz=0.5, high_hz=70)
EXCERPTS, EXCERPT_S, SAMPLED_TRACES = 3, 4, 12
HUM_SHARE = 0.2
"""The notch starts on if mains holds this much of a typical trace's power."""


def longest_page_s(recording: Recording) -> float:
    """Shorter for a very high rate."""
    return min(LENGTHS_S[-1], MAX_SAMPLES / max(channel.rate_hz for channel in recording.channels))


def described(member: Member, recording: Recording, montages: Mapping[str, list[Trace]]) -> dict[str, Any]:
    """The start is given as a time of day, since a date can identify a patient."""
    traces = next(iter(montages.values()))
    eeg = [trace for trace in traces if trace.is_eeg] or traces
    sampled = eeg[:: -(-len(eeg) // SAMPLED_TRACES)]
    notch_hz = _hum_hz(_excerpts(recording, sampled, USUAL))
    filters = Filters(USUAL.low_hz, USUAL.high_hz, notch_hz)
    sensitivity = _sensitivity(_amplitude(_excerpts(recording, sampled, filters), 95), eeg)
    others = {trace for traces in montages.values() for trace in traces if not trace.is_eeg}
    peaks = {
        trace: _amplitude(_excerpts(recording, [trace], filters), 99.5)
        for trace in others
        if is_wave(recording, trace)
    }
    return {
        "kind": "eeg",
        "duration_s": member.facts.duration_s,
        "stretches": [(one.onset_s, one.onset_s + one.duration_s) for one in recording.stretches],
        "clock_s": _time_of_day_s(member),
        "unit": "µV" if recording.channels[eeg[0].terms[0][0]].unit == "uV" else "units",
        "lengths_s": [length for length in LENGTHS_S if length <= longest_page_s(recording)],
        "suited": {"sensitivity": sensitivity, "low": USUAL.low_hz, "high": USUAL.high_hz, "notch": notch_hz},
        "montages": [
            {"name": name, "traces": [_row(recording, trace, peaks.get(trace, 0)) for trace in traces]}
            for name, traces in montages.items()
        ],
    }


def _row(recording: Recording, trace: Trace, peak: float) -> dict[str, Any]:
    """`names` are those under which an event's channel is found in it."""
    channels = [recording.channels[row] for row, _ in trace.terms]
    names = [trace.label, *(channel.name for channel in channels)]
    kind = "wave" if is_wave(recording, trace) else "level"
    return {
        "label": trace.label,
        "names": sorted({form(name).lower() for name in names for form in (str.strip, bare, canonical)}),
        "chain": trace.chain,
        "side": trace.side,
        "kind": "eeg" if trace.is_eeg else kind,
        "unit": channels[0].unit,
        "peak": peak,
        "bad": any(channel.bad for channel in channels),
    }


def _excerpts(recording: Recording, traces: Sequence[Trace], filters: Filters) -> list[Line]:
    """From places spread over the recorded time, without those that are flat or missing."""
    durations_s = np.array([stretch.duration_s for stretch in recording.stretches])
    ends_s, found = np.cumsum(durations_s), []
    for elapsed_s in ends_s[-1] * (np.arange(EXCERPTS) + 0.5) / EXCERPTS:
        at = int(ends_s.searchsorted(elapsed_s))
        within_s = max(elapsed_s - ends_s[at] + durations_s[at] - EXCERPT_S / 2, 0)
        for line in lines(recording, traces, recording.stretches[at].onset_s + within_s, EXCERPT_S, filters):
            known = line.values[np.isfinite(line.values)]
            if len(known) > 1 and np.ptp(known):
                found.append(Line(line.first_s, line.step_s, known))
    return found


def _amplitude(excerpts: Sequence[Line], percentile: float) -> float:
    return float(np.median([np.percentile(np.abs(line.values), percentile) for line in excerpts] or [0]))


def _sensitivity(amplitude: float, eeg: Sequence[Trace]) -> float:
    """Per millimetre. The scalp gets what its readers are used to, unless that could not be read."""
    is_scalp = any(trace.side for trace in eeg) or on_scalp([trace.label for trace in eeg])
    if not amplitude or (is_scalp and 2 < amplitude < 80):
        return 7 if amplitude < 40 else 10
    return amplitude / (5 if len(eeg) > 4 else 8)  # Few traces have room for taller waves.


def _hum_hz(excerpts: Sequence[Line]) -> int:
    shares = []
    for line in excerpts:
        hz = np.fft.rfftfreq(len(line.values), line.step_s)
        power = np.abs(np.fft.rfft(line.values.astype(float))) ** 2
        shares.append([power[np.abs(hz - mains) <= 1].sum() / power.sum() for mains in MAINS_HZ])
    typical = np.median(shares or [[0]], axis=0)
    return MAINS_HZ[int(typical.argmax())] if typical.max() > HUM_SHARE else 0


def _time_of_day_s(member: Member) -> float | None:
    """Where the recording was made."""
    if (start_s := member.start_s) is None:
        return None
    offset_s = member.entry.utc_offset_s if member.entry.start else member.facts.utc_offset_s
    return (start_s + (offset_s or 0)) % 86400
