"""Real scans, measured by neurofold and by suspect."""

import numpy as np
import pytest
import suspect

from neurofold.quality.assessment import assess
from neurofold.readers.formats import read
from neurofold.signal.mrs.repetitions import aligned_mean

SINGLETS_PPM = {"naa": 2.01, "creatine": 3.03, "choline": 3.21}

pytestmark = pytest.mark.filterwarnings("ignore:__array_wrap__", "ignore:the matrix subclass")


@pytest.fixture(params=["SVS_30.rda", "philips_spar_sdat_WS.SDAT", "metab.RAW"])
def scan(request, real_data):
    return read(real_data / "formats/mrs" / request.param)


def for_suspect(scan, values):
    dwell_s = 1 / ((scan.ppm[0] - scan.ppm[1]) * len(scan.ppm) * scan.spectrometer_mhz)
    fid = np.fft.ifft(np.fft.ifftshift(values.astype(complex), axes=-1))
    return suspect.MRSData(fid, dwell_s, scan.spectrometer_mhz, ppm0=4.65)


def misfit(values, expected):
    """But for a phase that all points share, which processing sets anyway."""
    return np.linalg.norm(values * np.exp(1j * np.angle(np.vdot(values, expected))) - expected)


def test_the_measures_agree_with_its_fit_of_singlets(scan):
    data, found = for_suspect(scan, scan.values[0]), assess(scan).measures
    head = data.inherit(data[:1024])
    parts = suspect.processing.water_suppression.hsvd(head, 25)
    water = [part for part in parts if abs(part["frequency"]) < 0.45 * data.f0]
    data = data - suspect.processing.water_suppression.construct_fid(water, data.time_axis())
    data = data * (1000 / abs(data[0]))  # Its optimiser does not move on small numbers.
    model = {
        name: {"amplitude": 1000, "fwhm": 0.05 * data.f0, "frequency": data.ppm_to_hertz(ppm - 0.02)}
        for name, ppm in SINGLETS_PPM.items()
    }
    skipped = round(1.5 / data.f0 / data.dt)  # The start of the decay holds the baseline.
    fit = (
        suspect.fitting.singlet.Model.from_dict(model).fit(data, baseline_points=skipped).params.valuesdict()
    )
    # It fits Gaussians alone, which come out wider than a line with tails is.
    assert 0.75 < found["linewidth_ppm"] / (fit["naa_fwhm"] / data.f0) < 1
    assert found["shift_ppm"] == pytest.approx(2.01 - data.hertz_to_ppm(fit["naa_frequency"]), abs=0.005)
    assert found["phase_deg"] == pytest.approx(-np.degrees(fit["phase0"]), abs=5)
    assert found["naa_to_creatine"] == pytest.approx(
        fit["naa_amplitude"] / fit["creatine_amplitude"], rel=0.2
    )
    assert found["choline_to_creatine"] == pytest.approx(
        fit["choline_amplitude"] / fit["creatine_amplitude"], rel=0.2
    )


def test_repetitions_are_aligned_as_well_as_by_its_rats(scan):
    still, random = for_suspect(scan, scan.values[0]), np.random.default_rng(0)
    near = (scan.ppm > 1.8) & (scan.ppm < 3.4)
    noise = random.normal(0, np.ptp(np.abs(scan.values[0, near])) / 30, (8, len(scan.ppm), 2)) @ [1, 1j]
    drifts = zip(np.linspace(-0.04, 0.04, 8) * still.f0, np.tile([0.8, -0.8], 4), strict=True)
    rows = (
        np.array([still.adjust_frequency(hz).adjust_phase(phase).spectrum() for hz, phase in drifts]) + noise
    )
    band = still.slice_ppm(3.4, 1.8)
    theirs = suspect.processing.frequency_correction.correct_frequency_and_phase(
        for_suspect(scan, rows), still, method="rats", frequency_range=band
    )
    ours, theirs, unaligned = (
        misfit(np.asarray(mean)[near], scan.values[0, near])
        for mean in (aligned_mean(scan.ppm, rows), theirs.spectrum().mean(axis=0), rows.mean(axis=0))
    )
    assert ours < 1.2 * theirs
    assert ours < 0.5 * unaligned
