"""The quality of a recording of spectra: the medians of its spectra's measures, and why it is unusable."""

import numpy as np

from neurofold.quality.mrs.spectra import VISIBLE_SNR, Measured, measure_spectra
from neurofold.quality.record import MEASURES, Quality
from neurofold.readers.recording import Spectra
from neurofold.signal.mrs.fid import OnlyWaterError, process
from neurofold.signal.mrs.peaks import with_signal

MAX_SPECTRA, MAX_DECAYS = 256, 16
"""How many of a recording's spectra are measured. A scanner's must first be processed, which is slow."""


def assess_spectra(source: Spectra) -> Quality:
    """It is unusable if no spectrum is usable."""
    rows = with_signal(source.ppm, source.values, is_grid=source.positions is not None)
    if not len(rows):  # A grid of noise is still measured, to be refused for what it is.
        rows = with_signal(source.ppm, source.values, is_grid=False)
    is_raw = np.iscomplexobj(source.values)
    count = min(len(rows), MAX_DECAYS if is_raw else MAX_SPECTRA)
    ppm, values = source.ppm, source.values[rows[np.linspace(0, len(rows) - 1, count).astype(int)]]
    scan = None
    if is_raw:
        try:
            scan = process(ppm, values, first_order_phase=True)
        except OnlyWaterError:
            cause = (
                "has a water peak and no metabolites to speak of: a water reference, or a scan that failed"
            )
            return Quality(unusable={"only-water": cause} if count == len(rows) else {})
        except ValueError:  # Too short an axis, which the study's own rules tell.
            return Quality()
        ppm, values = scan.ppm, scan.values
    if (found := measure_spectra(ppm, values)) is None:
        return Quality()
    each = found.measures
    counted = found.usable if found.usable.any() else np.ones(count, bool)
    if scan:
        # Phases are brought within half a turn of one of them, since -179 and 179 degrees are neighbours.
        first = scan.phase_deg[counted][0]
        each = each | {
            "water_ratio": scan.water / found.tallest,
            "phase_deg": first + (scan.phase_deg - first + 180) % 360 - 180,
            "phase_deg_per_ppm": scan.phase_deg_per_ppm,
            "shift_ppm": scan.shift_ppm,
        }
    measures = {
        name: float(np.nanmedian(column[counted]))
        for name, column in each.items()
        if np.isfinite(column[counted]).any()
    }
    if count > 1:
        measures["unusable_share"] = float(1 - found.usable.mean())
    return Quality(measures=measures, unusable=_causes(found))


def _causes(found: Measured) -> dict[str, str]:
    if found.usable.any():
        return {}
    if found.is_broad.any():
        width_ppm = np.median(found.measures["linewidth_ppm"][found.is_broad])
        return {
            "broad-lines": f"has lines about {width_ppm:.2f} ppm wide, as after a failed shim or heavy "
            f"smoothing: choline cannot be told from creatine (the limit is "
            f"{MEASURES['linewidth_ppm'].high:g} ppm)"
        }
    return {
        "no-peaks": "has no peak of a metabolite or of lipid that stands out of the noise, as with too small "
        f"a voxel or too few averages: its signal-to-noise ratio is {found.measures['snr'].max():.1f}, "
        f"and noise alone can reach nearly {VISIBLE_SNR}"
    }
