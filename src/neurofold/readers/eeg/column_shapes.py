"""Whether a column of numbers runs like a signal, a clock or a code."""

import numpy as np

PIECES = 16


def is_code(values: np.ndarray) -> bool:
    """Whether it has a few whole numbers, each about equally often."""
    codes, counts = np.unique(values, return_counts=True)
    return bool(1 < len(codes) <= len(values) / 8 and np.ptp(counts) <= 1)


def wavers(values: np.ndarray) -> bool:
    """Whether it goes up and down as a signal does, whatever its name."""
    values = values[np.isfinite(values)].astype(np.float64)
    if len(values) < 4 * PIECES or not np.abs(values).max() < 1e30:
        return False
    steps, pieces = np.diff(values), np.diff([piece.mean() for piece in np.array_split(values, PIECES)])
    return bool(
        min(np.mean(steps > 0), np.mean(steps < 0)) > 0.05 and not _is_sawtooth(steps) and _turns(pieces)
    )


def _is_sawtooth(steps: np.ndarray) -> bool:
    return bool(np.ptp(steps[steps > 0]) < 0.6 * np.median(steps[steps > 0]) and np.mean(steps < 0) < 0.3)


def _turns(steps: np.ndarray) -> bool:
    return bool(min((steps >= 0).sum(), (steps <= 0).sum()) > 1)


def keeps_pace(values: np.ndarray) -> bool:
    """Whether it never falls and rises steadily on the whole, as times that are stamped packet by packet."""
    values = values.astype(np.float64)
    if len(values) < 4 * PIECES or not np.abs(values).max() < 1e30:
        return False
    rises = np.diff([piece.mean() for piece in np.array_split(values, PIECES)])
    steady = np.mean(np.abs(rises - np.median(rises)) < 0.3 * np.median(rises)) >= 0.7
    steps = np.diff(values)
    return bool(steady and np.mean(steps >= 0) > 0.99 and np.mean(steps > 0) > 1 / 64 and steps.max() != 1)


def counts_up(values: np.ndarray) -> bool:
    """Whether the values rise in about equal steps, as rounded times do, or by one until they wrap round."""
    if len(values) < 8 or not np.isfinite(values).all():
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.diff(values.astype(np.float64))
        usual = np.median(steps)
        even = (
            usual > 0 and np.mean(steps >= 0) > 0.99 and np.mean(np.abs(steps - usual) <= 0.51 * usual) > 0.95
        )
    return bool(even or (np.mean(steps == 1) > 0.95 and (values[1:][steps != 1] == values.min()).all()))
