"""Drawing spectra as spectroscopists read them: ppm from high to low, with the metabolites marked."""

import numpy as np
from matplotlib.axes import Axes

from neurofold.data.preprocessing.axes import ppm_of
from neurofold.report.charts.plots import GREY, draw_range
from neurofold.training.model_info import ModelInfo

METABOLITES = {
    "Cr2": (3.93, 3.93),
    "mI": (3.56, 3.56),
    "Cho": (3.20, 3.20),
    "Cr": (3.03, 3.03),
    "Glx": (2.4, 2.2),
    "NAA": (2.01, 2.01),
    "Lac": (1.3, 1.3),
    "Lip": (0.9, 0.9),
}
"""The highest and lowest ppm of each."""
NO_AXIS = "This needs examples that are spectra on a ppm axis."


def axis_of(info: ModelInfo) -> np.ndarray | None:
    """The ppm of each point of a model's input, if that is a spectrum."""
    ppm = ppm_of(info.study.preprocessing)
    return ppm if ppm is not None and info.example == (1, len(ppm)) else None


def mark(axes: Axes, ppm: np.ndarray, *, names: bool = True, label: bool = True) -> None:
    """Make this a ppm axis. `names` go above it, and the `label` below."""
    shown = {name: span for name, span in METABOLITES.items() if ppm.min() <= np.mean(span) <= ppm.max()}
    for high, low in shown.values():
        axes.axvspan(low - 0.008, high + 0.008, color=GREY, alpha=0.25, lw=0, zorder=0)
    if names:
        top = axes.secondary_xaxis("top")
        top.set_xticks([np.mean(span) for span in shown.values()], list(shown), fontsize=8)
        top.tick_params(length=0)
        top.spines["top"].set_visible(False)
    axes.set(xlim=(ppm.max(), ppm.min()), xlabel="Chemical shift (ppm)" if label else "")


def band(axes: Axes, ppm: np.ndarray, values: np.ndarray, shade: str, label: str | None = None) -> None:
    """The mean of (spectra, points), with a band of one standard deviation."""
    mean, spread = values.mean(axis=0), values.std(axis=0)
    draw_range(axes, ppm, np.array([mean - spread, mean, mean + spread]), shade, label)
