"""Filters and resampling. They reach across missing samples, and leave them missing."""

from dataclasses import replace
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any, ClassVar, Literal, Self

import numpy as np
import scipy
from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from neurofold.errors import InputError
from neurofold.signal.continuous import Signal, bridge
from neurofold.study.kinds import (
    SignalTransform,
)
from neurofold.study.spec import implements, in_words

SETTLED = 1e-7
"""A filter's memory ends where its impulse response has decayed to this, below float32's resolution."""
MAINS_HZ = (50, 60)
EASE_S = 2


class Bandpass(SignalTransform):
    """A zero-phase Butterworth filter."""

    name: Literal["bandpass"] = "bandpass"
    low_hz: PositiveFloat | None = 0.5
    """The lower edge; null gives a low-pass."""
    high_hz: PositiveFloat | None = None
    """The upper edge; null, or an edge at or past half the rate, gives a high-pass."""
    order: PositiveInt = 4
    """The order of each of the two passes."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low_hz and self.high_hz and self.low_hz >= self.high_hz:
            raise ValueError("low_hz must lie below high_hz")
        return self

    def prose(self) -> str:
        edges = [f"{side} {hz:g} Hz" for side, hz in (("from", self.low_hz), ("to", self.high_hz)) if hz]
        return f"a zero-phase Butterworth filter of order {self.order}, passing {' '.join(edges) or 'all'}"

    def prose_in(self, study: Any) -> str:
        if not self.high_hz or self.high_hz < study.preprocessing.rate_hz / 2:
            return self.prose()
        return self.model_copy(update={"high_hz": None}).prose() if self.low_hz else ""


class Notch(SignalTransform):
    """A zero-phase notch against mains hum."""

    name: Literal["notch"] = "notch"
    phrase: ClassVar[str] = "a zero-phase notch at {frequency_hz:g} Hz (quality {quality:g})"
    frequency_hz: PositiveFloat = 50
    """The mains frequency."""
    quality: PositiveFloat = 30
    """The frequency over the width of the notch."""

    def prose_in(self, study: Any) -> str:
        return self.prose() if self.frequency_hz < study.preprocessing.rate_hz / 2 else ""


class Mains(SignalTransform):
    """Removes hum at both 50 and 60 Hz, and their harmonics."""

    name: Literal["mains"] = "mains"
    phrase: ClassVar[str] = "zero-phase stop bands of {width_hz:g} Hz"
    width_hz: float = Field(4, ge=0.5, le=8)
    """The width of each stop band."""

    def prose_in(self, study: Any) -> str:
        lines = _hum_lines((study.preprocessing.rate_hz + self.width_hz) / 2)
        return f"{self.prose()} at {in_words(lines)} Hz" if lines else ""


class Clip(SignalTransform):
    """Limits the amplitude."""

    name: Literal["clip"] = "clip"
    phrase: ClassVar[str] = "clipping at {limit_uv:g} microvolts"
    limit_uv: PositiveFloat = 800
    """The largest value kept, either side of zero."""


def butterworth(low_hz: float | None, high_hz: float | None, order: int, rate_hz: float) -> np.ndarray | None:
    """Second-order sections of a band-pass, or None if it would pass everything."""
    if low_hz and low_hz >= rate_hz / 2:
        cause = f"a band from {low_hz:g} Hz lies past what a rate of {rate_hz:g} Hz can hold"
        raise InputError("preprocessing", cause, "Lower the band, or raise preprocessing.rate_hz.")
    if high_hz and high_hz < rate_hz / 2:
        edges, kind = ((low_hz, high_hz), "bandpass") if low_hz else (high_hz, "lowpass")
        return _designed(order, edges, kind, rate_hz).copy()
    return _designed(order, low_hz, "highpass", rate_hz).copy() if low_hz else None


@lru_cache
def _designed(order: int, edges: float | tuple[float, float], kind: str, rate_hz: float) -> np.ndarray:
    return scipy.signal.butter(order, edges, kind, fs=rate_hz, output="sos")


@implements(Bandpass)
def bandpass(spec: Bandpass, signal: Signal) -> Signal:
    """Keep a band of frequencies."""
    sections = butterworth(spec.low_hz, spec.high_hz, spec.order, signal.rate_hz)
    return signal if sections is None else _filtered(signal, sections)


@implements(Notch)
def notch(spec: Notch, signal: Signal) -> Signal:
    """Remove one frequency, if the rate can hold it."""
    if spec.frequency_hz >= signal.rate_hz / 2:
        return signal
    return _filtered(
        signal,
        scipy.signal.tf2sos(*scipy.signal.iirnotch(spec.frequency_hz, spec.quality, fs=signal.rate_hz)),
    )


@implements(Mains)
def mains(spec: Mains, signal: Signal) -> Signal:
    """Both frequencies go, whichever a file has: a choice by file would tell a model where it was made."""
    sections = _hum_stops(spec.width_hz, signal.rate_hz)
    return signal if sections is None else _filtered(_eased(signal), sections)


@cache
def _hum_stops(width_hz: float, rate_hz: float) -> np.ndarray | None:
    half, top = width_hz / 2, rate_hz / 2
    sections = [
        scipy.signal.butter(2, (hz - half, hz + half), "bandstop", fs=rate_hz, output="sos")
        if hz + half < top
        else scipy.signal.butter(4, hz - half, "lowpass", fs=rate_hz, output="sos")
        for hz in _hum_lines(top + half)
    ]
    return np.vstack(sections) if sections else None


def _eased(signal: Signal) -> Signal:
    """The hum is fitted at each end, and made to rise slowly from nothing.

    Hum that starts at once spreads past any stop band, and a model could read its strength from that.
    """
    ramp = min(round(EASE_S * signal.rate_hz), signal.samples // 2)
    if signal.causal or ramp < signal.rate_hz / 4 or not _hum_lines(signal.rate_hz / 2):
        return signal
    fit, fading = _hum_fit(ramp, signal.rate_hz)

    def read(start: int, stop: int) -> np.ndarray:
        block, places = signal.read(start, stop), np.arange(start, stop)
        for first, inside, way in (0, places, 1), (signal.samples - ramp, signal.samples - 1 - places, -1):
            if (near := inside < ramp).any():
                end, block = bridge(signal.read(first, first + ramp))[:, ::way], block.copy()
                block[:, near] -= end @ fit @ fading[:, inside[near]]
        return block

    return replace(signal, read=read)


@cache
def _hum_fit(samples: int, rate_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """From an end's samples to the hum's coefficients, and from those to the hum as it fades inwards."""
    share = np.linspace(0, 1, samples)
    phases = 2 * np.pi * np.outer(_hum_lines(rate_hz / 2), np.arange(samples) / rate_hz)
    # A slowly changing amplitude also allows for mains that is some tenths of a hertz off.
    slow = np.polynomial.legendre.legvander(2 * share - 1, 5).T
    waves = (np.vstack([np.sin(phases), np.cos(phases)])[:, None] * slow).reshape(-1, samples)
    # Fitted to second differences, in which an offset and slow waves hardly show.
    fit = np.diff(np.pad(np.linalg.pinv(np.diff(waves, 2), 1e-4), ((2, 2), (0, 0))), 2, axis=0)
    return fit, waves * (1 - share**3 * (10 - 15 * share + 6 * share**2))


def _hum_lines(below_hz: float) -> list[int]:
    return sorted({hz for base in MAINS_HZ for hz in range(base, int(np.ceil(below_hz)), base)})


@implements(Clip)
def clip(spec: Clip, signal: Signal) -> Signal:
    """Limit the amplitude."""
    return signal.map(lambda block: np.clip(block, -spec.limit_uv, spec.limit_uv))


def _filtered(signal: Signal, sections: np.ndarray) -> Signal:
    from neurofold.signal.recursive import forwards_and_back

    # The poles of a section are the roots of a quadratic.
    half, last = sections[:, 4] / 2, sections[:, 5]
    slowest_pole = np.abs(np.abs(half) + np.sqrt(half**2 - last + 0j)).max()
    memory = int(np.log(SETTLED) / np.log(slowest_pole)) + 6 * len(sections)

    def run(block: np.ndarray) -> np.ndarray:
        whole = bridge(block)
        filtered = _forwards(sections, whole) if signal.causal else forwards_and_back(sections, whole, memory)
        if whole is not block:
            filtered[~np.isfinite(block)] = np.nan
        return filtered

    return signal.map(run, memory * (2 if signal.causal else 1) / signal.rate_hz, causal=signal.causal)


def _forwards(sections: np.ndarray, block: np.ndarray) -> np.ndarray:
    """Two passes, for the gain of the zero-phase filter. The first sample is taken to have always held."""
    twice = np.vstack([sections, sections])
    return scipy.signal.sosfilt(twice, block, zi=scipy.signal.sosfilt_zi(twice)[:, None] * block[:, :1])[0]


def resample(signal: Signal, rate_hz: float) -> Signal:
    """Polyphase resampling, in which any block equals the same part of the whole."""
    ratio = Fraction(rate_hz / signal.rate_hz).limit_denominator(50_000)
    up, down = ratio.numerator, ratio.denominator
    if up == down:
        return replace(signal, rate_hz=rate_hz)
    taps = _anti_alias(max(up, down))
    reach = len(taps) // (2 * up) + 2

    def read(start: int, stop: int) -> np.ndarray:
        # Starting on a multiple of `down` puts the block's output on the grid of the whole.
        first = max(start * down // up - reach, 0) // down * down
        block = signal.read(first, min(-(-stop * down // up) + reach, signal.samples))
        whole = bridge(block).astype(np.float64)
        offset = first * up // down
        result = scipy.signal.resample_poly(
            whole, up, down, axis=1, window=_balanced(taps, up), padtype="edge"
        )
        result = result[:, start - offset : stop - offset].astype(np.float32)
        if (missing := ~np.isfinite(block)).any():
            result[missing[:, np.arange(start, stop) * down // up - first]] = np.nan
        return result

    return replace(signal, rate_hz=rate_hz, samples=signal.samples * up // down, read=read)


@cache
def _anti_alias(factor: int) -> np.ndarray:
    return scipy.signal.firwin(20 * factor + 1, 1 / factor, window=("kaiser", 5.0))


def _balanced(taps: np.ndarray, up: int) -> np.ndarray:
    """Give each phase the same gain at 0 Hz, or an amplifier's offset of millivolts would become a tone."""
    phases = np.arange(len(taps)) % up
    return taps / (np.bincount(phases, taps)[phases] * up)
