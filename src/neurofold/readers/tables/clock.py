"""What a column of times says of a recording: its rate, and where it was interrupted."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from neurofold._internal.text import first_few
from neurofold.errors import InputError, Notice
from neurofold.readers.limits import MAX_ANNOTATIONS, MAX_DURATION_S, check_limit
from neurofold.readers.tables.times import DAY_S

# Spreadsheets and MATLAB count time in days.
UNITS_S = {"seconds": 1.0, "milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9, "days": DAY_S}
UNIX_S = (9e8, 4e9)
USUAL_RATES_HZ = (50, 5000)
TOLERANCE = 0.01
CHUNK, WINDOW, MAX_WINDOW = 256, 32, 1024


@dataclass(frozen=True)
class Clock:
    """In the column's own unit: the time per sample, and the onset at each sample that follows a jump.

    `doubt` is the relative error that rounding or jitter leaves in `period`. An onset is None where the
    times went back, which they did at the samples in `restarts`.
    """

    period: float
    doubt: float
    jumps: dict[int, float | None]
    restarts: tuple[int, ...]

    def rate_hz(self, unit_s: float) -> float:
        """A whole number if the times allow it, so that the files of one device share their rate."""
        rate_hz = 1 / (self.period * unit_s)
        whole = round(rate_hz)
        near = abs(whole - rate_hz) <= min(self.doubt, TOLERANCE) * rate_hz
        return float(whole) if near else float(f"{rate_hz:.6g}")

    def fits(self, unit_s: float, rate_hz: float) -> bool:
        return abs(rate_hz * self.period * unit_s - 1) <= TOLERANCE + min(self.doubt, 0.1)

    def cuts(self, path: Path, unit_s: float) -> dict[int, float | None]:
        """As `with_cuts` takes them."""
        cuts = {sample: onset and onset * unit_s for sample, onset in self.jumps.items()}
        check_limit(path, "seconds", max(filter(None, cuts.values()), default=0), MAX_DURATION_S)
        return cuts


@dataclass(frozen=True)
class Times:
    """A column that is no channel, its unit in seconds if it has one, and whether it is named as time.

    One that `is_even` has a name that says nothing, and rises as a clock does.
    """

    values: np.ndarray
    unit_s: float | None
    is_time: bool
    is_even: bool = False


def timing(
    path: Path, columns: Sequence[Times], rate_hz: float | None
) -> tuple[float | None, dict[int, float | None], tuple[Notice, ...]]:
    """The rate, the cuts and what was assumed, by the best of these columns."""
    clocks, counters = [], []
    for column in columns:
        # A column that is mostly blank holds the times of markers, unless it has one every so many rows.
        known = np.flatnonzero(np.isfinite(column.values))
        is_regular = column.is_time and len(known) > 4 and not np.ptp(np.diff(known))
        if len(known) <= len(column.values) / 2 and not is_regular:
            continue
        if not (clock := read_clock(path, column.values)):
            if column.is_time and read_clock(path, column.values[::-1]):
                raise InputError(path, "the time column runs backwards", "Sort the rows from first to last.")
            continue
        unit_s = column.unit_s or unix_unit(column.values)
        restarts = (np.diff(column.values.astype(np.float64)) < 0).sum()
        if not unit_s and abs(clock.period - 1) < 1e-9:
            # One that wraps round says nothing of how much was lost.
            if column.is_time or not restarts:
                counters.append(clock)
        elif (
            unit_s
            or column.is_time
            or (clock.doubt < TOLERANCE and column.values.dtype.kind == "f" and (column.values % 1 > 0).any())
            or (column.is_even and not restarts and _usual_units(clock))
        ):
            clocks.append((len(clock.jumps) if restarts else 0, not unit_s, clock.doubt, clock, unit_s))
        elif column.is_even and not restarts:  # A device's own ticks.
            counters.append(clock)
    if not clocks:
        cuts = counters[0].cuts(path, 1 / (rate_hz * counters[0].period)) if counters and rate_hz else {}
        return rate_hz, cuts, ()
    *_, clock, stated_s = min(clocks, key=lambda ranked: ranked[:3])
    if not (unit_s := _settle_unit(path, clock, stated_s, rate_hz)):
        return None, {}, ()
    notices: tuple[Notice, ...] = ()
    if not (stated_s or rate_hz):
        unit = next(name for name, size in UNITS_S.items() if size == unit_s)
        message = f"The time column has no unit. Taken as {unit}, it gives {clock.rate_hz(unit_s):g} Hz."
        notices = (Notice("time-unit", message),)
    if clock.restarts:
        samples = first_few([str(sample + 1) for sample in clock.restarts], 5)
        message = (
            f"The time column steps back at sample {samples}. A new stretch starts there, "
            "and is placed right after the one before it."
        )
        notices += (Notice("time-steps-back", message),)
    return rate_hz or clock.rate_hz(unit_s), clock.cuts(path, unit_s), notices


def read_clock(path: Path, times: np.ndarray) -> Clock | None:
    """None unless the values advance. They may be rounded, blank in places, or stamped packet by packet."""
    times = times.astype(np.float64)
    known = np.flatnonzero(np.abs(times) < 1e30)
    if len(known) < 2:
        return None
    times = times[known] - times[known[0]]
    counts, steps = np.diff(known), np.diff(times)
    if (steps > 1e-30).sum() <= 2 * (steps < 0).sum():
        return None
    slack = _slack(steps / counts)
    usual = np.quantile(steps / counts, 0.5, method="lower")
    odd = np.abs(steps - counts * usual) > slack * counts
    period = steps[~odd].sum() / max(counts[~odd].sum(), 1)
    odd |= np.abs(steps - counts * period) > slack + 0.01 * period * counts
    if not period > 1e-30:
        return None
    check_limit(path, "jumps in time", odd.sum(), MAX_ANNOTATIONS // 10)
    lag = times - known * period
    jumps = [at for at in (np.flatnonzero(odd) + 1).tolist() if _lasts(lag, at, period)]

    # One slope for all stretches, by least squares.
    parts = [slice(*ends) for ends in pairwise([0, *jumps, len(known)])]
    places = np.concatenate([known[part] - known[part].mean() for part in parts])
    offsets = np.concatenate([times[part] - times[part].mean() for part in parts])
    period = places @ offsets / (places @ places) if places.any() else 0.0
    if not period > 1e-30:
        return None
    errors = offsets - places * period
    on_time = np.abs(errors - np.median(errors)) <= 5 * np.median(np.abs(errors - np.median(errors)))
    if not on_time.all() and on_time.mean() > 0.9 and np.ptp(places[on_time]):  # Again, without late samples.
        period = max(np.cov(places[on_time], offsets[on_time])[0, 1] / places[on_time].var(ddof=1), 1e-30)
    doubt = np.ptp(errors) / (period * np.ptp(places))
    if np.mean(steps == 0) > 0.5:
        period = _period_at_ticks(known, times, parts) or period
    onsets: dict[int, float | None] = {}
    restarted = False
    for at in jumps:
        restarted |= bool(steps[at - 1] < 0)
        # Samples whose time is blank may lie on either side of the jump, so they stand alone.
        onsets[int(known[at - 1]) + 1] = None
        onsets[int(known[at])] = None if restarted else float(times[at] + known[0] * period)
    return Clock(
        float(period), float(doubt), onsets, tuple(int(known[at]) for at in jumps if steps[at - 1] < 0)
    )


def _period_at_ticks(known: np.ndarray, times: np.ndarray, parts: list[slice]) -> float | None:
    """From the samples at which a coarse clock moves on. A line through all of its stairs is too flat."""
    ticks = [part.start + 1 + np.flatnonzero(np.diff(times[part])) for part in parts]
    if not (ticks := [some for some in ticks if len(some) > 1]):
        return None
    places = np.concatenate([known[some] - known[some].mean() for some in ticks])
    period = places @ times[np.concatenate(ticks)] / (places @ places)
    return float(period) if period > 1e-30 else None


def _slack(steps: np.ndarray) -> float:
    """How far a step may be from the usual one without being a jump."""
    usual = np.quantile(steps, 0.5, method="lower")
    if usual > 0 and np.mean(np.abs(steps - usual) < 0.3 * usual) >= 0.65:
        return float(max(0.6 * usual, 2 * np.quantile(np.abs(steps - usual), 0.65, method="lower")))
    chunks = np.array_split(steps, max(len(steps) // CHUNK, min(len(steps) // 2, 8), 1))
    tallest = np.array([chunk.max() for chunk in chunks])
    burst = np.quantile(tallest[tallest > 0], 0.5, method="lower")
    is_rounding = np.median(steps[steps > 0]) > 0.6 * burst
    return float(burst * (1.5 if is_rounding else 2.5) - max(usual, 0))


def _lasts(lag: np.ndarray, at: int, period: float) -> bool:
    """Whether the clock stays off after a long step. After a packet that was merely late, it catches up."""
    step = lag[at] - lag[at - 1]
    width = int(np.clip(4 * abs(step) / period, WINDOW, MAX_WINDOW))
    before, after = lag[max(at - MAX_WINDOW, 0) : at], lag[at : at + width]
    if step < 0:  # Time starts again, as at each epoch, unless this only ends a delay.
        return bool(after[0] - before.min() < step / 2 or lag[at] - lag[at - 1] < -WINDOW * period)
    restart = np.flatnonzero(np.diff(after) < -WINDOW * period)
    after = after[: restart[0] + 1] if len(restart) else after
    return bool(np.median(after[len(after) // 2 :]) - np.median(before[-WINDOW:]) > step / 2)


def unix_unit(times: np.ndarray) -> float | None:
    """The unit in seconds, if the values are recent times since 1970."""
    times = times[np.isfinite(times)]
    if not len(times):
        return None
    low, high = float(times.min()), float(times.max())
    units = (unit for unit in UNITS_S.values() if unit <= 1)
    return next((unit for unit in units if UNIX_S[0] < low * unit and high * unit < UNIX_S[1]), None)


def _usual_units(clock: Clock) -> list[float]:
    return [
        unit for unit in UNITS_S.values() if USUAL_RATES_HZ[0] <= clock.rate_hz(unit) <= USUAL_RATES_HZ[1]
    ]


def _settle_unit(path: Path, clock: Clock, unit_s: float | None, rate_hz: float | None) -> float | None:
    """The column's unit in seconds: the one stated, or else the one that gives the rate or a usual one.

    A rate that no unit explains is refused.
    """
    units = [unit_s] if unit_s else list(UNITS_S.values())
    usual = [unit for unit in _usual_units(clock) if unit in units]
    if not rate_hz:
        return unit_s or (usual[0] if len(usual) == 1 else None)
    if fitting := [unit for unit in units if clock.fits(unit, rate_hz)]:
        return fitting[0]
    own_hz = clock.rate_hz((usual or units)[0])
    cause = f"the time column gives {own_hz:g} Hz, but the rate is given as {rate_hz:g} Hz"
    raise InputError(path, cause, "Correct the one that is wrong.")
