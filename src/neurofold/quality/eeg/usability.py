"""Whether a recording is EEG at all. Each check looks for what no brain does, however ill it is."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from neurofold._internal.text import first_few
from neurofold.quality.eeg.frames import TINY, Frames, correlations
from neurofold.quality.record import GOOD

MIN_FRAMES, MIN_CHANNELS, MIN_CAP = 3, 4, 14
TONE = 0.95
"""The share of the power within one line. A rhythmic seizure reaches 0.85, as its rate and shape change."""
INDEPENDENT = 0.25
"""The usual channel's best correlation with another. On the scalp it is 0.4 or more."""
PEAK = 0.15
"""A rhythm's height above its surroundings, in log10."""
WHITE_SLOPE, WHITE_MISFIT = -0.35, 1.5
"""White noise keeps its power as the frequency rises, and departs from a line only by chance."""
MAX_BAD = 0.2
"""With more of its channels' time bad, a recording cannot show where its electrodes lie."""
ONE_SIGNAL, SAME = 0.8, 0.999
"""The share of the first principal component: with nothing but noise beside it, and by itself."""
LOCAL, IN_PLACE = 0.45, 0.3
"""The usual best correlation under a median reference, and how well correlations must follow nearness."""


def unusable(frames: Frames, letters: np.ndarray) -> dict[str, str]:
    """The first check that it fails, with the cause. `letters` has each frame's and channel's fault."""
    alive = ~frames.lost.all(axis=0)
    if (~frames.lost).any(axis=1).sum() < MIN_FRAMES or len(frames.hz) < 16:
        return {}
    names = [frames.montage.names[row] for row in np.flatnonzero(alive)]
    where = first_few(names, 4)
    power = np.square(np.abs(frames.spectra), dtype=np.float64)
    spectrum = (power / (power.sum(axis=-1, keepdims=True) + TINY)).sum(axis=(0, 1)) + TINY
    # The taper spreads a line over five bins.
    lines = np.convolve(spectrum / spectrum.sum(), np.ones(5), "same")
    if lines.max() > TONE and spectrum.argmax() > 0:
        tone = f"{frames.hz[spectrum.argmax()]:g} Hz"
        return {"tone": f"is a pure tone of {tone} in {where}, such as a calibration signal"}
    scatter = 0.434 / np.sqrt((~frames.lost).sum())  # That of log10 of a mean of so many periodograms.
    related = _correlations(frames.even[:, alive])
    # Away from the scalp, quiet EEG can be as featureless and as local as noise that falls with frequency.
    is_local = _best(related) < INDEPENDENT
    if len(frames.placed) and is_local and _tallest_peak(spectrum) < max(PEAK, 3.5 * scatter):
        cause = "no channel is related to any other, and none has a rhythm"
        return {"noise": f"is noise, as from electrodes that are not connected: in {where}, {cause}"}
    if is_local and _is_white(frames.hz, spectrum, scatter):
        return {"noise": f"is white noise in {where}, as from an open input"}
    if len(names) < MIN_CHANNELS:
        return {}
    if _is_one_signal(related):
        cause = "as from a short circuit, a copied channel, or the heart or the reference drowning all else"
        return {"one-signal": f"has one and the same signal in {where}, {cause}"}
    shares = (letters == "b").mean(axis=0)
    bridged = [name for name, share in zip(frames.montage.names, shares, strict=True) if share > 0.8]
    if len(bridged) > max(len(names) / 2, MIN_CHANNELS):
        return {"bridged": f"has most electrodes bridged or copied from each other: {first_few(bridged, 8)}"}
    return _misplaced(frames, letters)


def _correlations(vectors: np.ndarray) -> np.ndarray:
    """Over all frames, each of which counts alike."""
    units = vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + TINY)
    return correlations(units.swapaxes(0, 1).reshape(units.shape[1], -1).astype(np.float64))


def _best(related: np.ndarray) -> float:
    return float(np.median(np.abs(related).max(axis=1)))


def _is_white(hz: np.ndarray, spectrum: np.ndarray, scatter: float) -> bool:
    x, y = np.log10(hz[2:]), np.log10(spectrum[2:])  # The taper bends the first bins.
    line = np.polyfit(x, y, 1)
    return bool(line[0] > WHITE_SLOPE and np.std(y - np.polyval(line, x)) < WHITE_MISFIT * scatter)


def _tallest_peak(spectrum: np.ndarray) -> float:
    """Above the running median of 8 Hz, which follows any slope or filter's edge."""
    logs = np.log10(spectrum)
    return float((logs - np.median(sliding_window_view(np.pad(logs, 8, "edge"), 17), axis=1)).max())


def _is_one_signal(related: np.ndarray) -> bool:
    """A loud reference is shared by all channels too, but beneath it neighbours still resemble each other."""
    matrix = related + np.eye(len(related))
    values, vectors = np.linalg.eigh(matrix)
    share = values[-1] / len(matrix)
    if not ONE_SIGNAL < share < SAME:
        return bool(share >= SAME)
    rest = matrix - values[-1] * np.outer(vectors[:, -1], vectors[:, -1])
    sizes = np.sqrt(np.diag(rest).clip(TINY))
    beneath = rest / np.outer(sizes, sizes) - np.eye(len(rest))
    return bool(np.median(beneath.max(axis=1)) < INDEPENDENT / 2)


def _misplaced(frames: Frames, letters: np.ndarray) -> dict[str, str]:
    """Channels that resemble each other, as neighbours on a head do, but not those that the names say."""
    electrodes = frames.montage.electrodes
    rows = [
        row for row in frames.placed if not electrodes[row].pair and (letters[:, row] == GOOD).mean() > 0.5
    ]
    if len(rows) < MIN_CAP or (letters != GOOD).mean() > MAX_BAD:
        return {}
    positions, bad = np.array([electrodes[row].position for row in rows]), letters[:, rows] != GOOD
    nearness, vectors = positions @ positions.T, frames.even[:, rows] * ~bad[..., None]
    recorded, local = _correlations(vectors), _correlations(frames.local[:, rows] * ~bad[..., None])
    pairs = np.triu_indices(len(rows), 1)
    fit = max(_rank_correlation(one[pairs], nearness[pairs]) for one in (recorded, local))
    if np.median(local.max(axis=1)) < LOCAL or fit > IN_PLACE:
        return {}
    first, second = np.unravel_index(np.where(nearness < 0.3, local, -1).argmax(), local.shape)
    return {
        "misplaced": "has channels that do not lie where their names say, as when leads or labels are mixed "
        f"up: {electrodes[rows[first]].name} resembles {electrodes[rows[second]].name}, which is far away, "
        "and neighbours are no more alike than others"
    }


def _rank_correlation(first: np.ndarray, second: np.ndarray) -> float:
    return float(np.corrcoef(np.argsort(np.argsort(first)), np.argsort(np.argsort(second)))[0, 1])
