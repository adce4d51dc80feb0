import numpy as np
import pytest

from neurofold.readers.formats import read
from neurofold.signal.mrs.fid import process
from neurofold.signal.mrs.ppm_axis import resample
from tests.readers.files import BANDWIDTH_HZ, BRAIN, MHZ, decay, write_nifti

AXIS = np.linspace(4.2, 0.5, 288)
TIME = np.arange(512) / BANDWIDTH_HZ * MHZ
PPM = 4.65 - np.fft.fftshift(np.fft.fftfreq(512, TIME[1]))
BOTH = {"first_order_phase": True, "remove_baseline": True}


def transformed(fid):
    return np.fft.fftshift(np.fft.fft(fid), axes=-1)


def processed(ppm, values, **options):
    result = process(ppm, values.reshape(1, -1), **options)
    return resample(result.ppm, result.values, AXIS)[0]


def likeness(one, other):
    return np.corrcoef(one, other)[0, 1]


def noise(size, *shape):
    return np.random.default_rng(0).normal(0, size, (*shape, 512, 2)) @ [1, 1j]


def drifting(count):
    """Repetitions, and what they would average to without drift."""
    random = np.random.default_rng(1)
    shifts, phases = np.linspace(-0.06, 0.06, count), random.normal(0, 0.7, count)
    water = np.outer(random.normal(0, 20, (count, 2)) @ [1, 1j] + 60, decay({4.65: 1}))
    turns = np.exp(1j * (phases[:, None] + 2 * np.pi * np.outer(shifts, TIME)))
    return (decay() + water) * turns + noise(2, count), decay() + noise(2, count).mean(axis=0)


@pytest.mark.parametrize("voxels", [1, 2])
def test_repetitions_are_aligned(tmp_path, voxels):
    rows, still = drifting(32)
    decays = np.broadcast_to(rows.T, (voxels, 1, 1, *rows.T.shape))
    spectra = read(write_nifti(tmp_path / "a.nii", decays, dim_5="DIM_DYN"))
    expected, found = processed(PPM, transformed(still)), processed(spectra.ppm, spectra.values[-1])
    assert likeness(found, expected) > 0.99
    assert found.max() == pytest.approx(expected.max(), rel=0.04)
    assert processed(PPM, transformed(rows.mean(axis=0))).max() < 0.6 * expected.max()
    assert not spectra.notices


@pytest.mark.parametrize("size", [0, 0.03])
def test_no_peak_is_made_by_aligning_noise(tmp_path, size):
    rows = size * decay() + noise(2, 64)
    spectra = read(write_nifti(tmp_path / "a.nii", rows.T[None, None, None], dim_5="DIM_DYN"))
    np.testing.assert_allclose(spectra.values[0], transformed(rows.mean(axis=0)), atol=1e-3)


@pytest.mark.parametrize("deg_per_ppm", [-70, 25])
def test_a_late_first_sample_is_corrected(deg_per_ppm):
    late = decay({at: size * np.exp(1j * np.radians(deg_per_ppm) * at) for at, size in BRAIN.items()})
    values, expected = transformed(late + noise(0.3)), processed(PPM, transformed(decay()))
    assert process(PPM, values[None], **BOTH).phase_deg_per_ppm == pytest.approx([-deg_per_ppm], abs=10)
    assert likeness(processed(PPM, values, **BOTH), expected) > 0.99
    assert likeness(processed(PPM, values), expected) < 0.97


def test_no_first_order_phase_is_guessed_without_naa():
    values = transformed(decay({3.21: 12, 3.03: 2, 1.3: 9}) + noise(0.3))
    assert np.isnan(process(PPM, values[None], **BOTH).phase_deg_per_ppm).all()


@pytest.mark.parametrize("lipids", [0, 40, -8])
def test_the_baseline_goes_and_lipids_and_lactate_stay(lipids):
    fid = decay() + decay({1.3: lipids}, width_ppm=0.15 if lipids > 0 else 0.06) + noise(0.3)
    bent = fid.copy()
    bent[:3] += [180, -270j, 150]
    expected = processed(PPM, transformed(fid))
    found = processed(PPM, transformed(bent), remove_baseline=True)
    assert np.abs(found - expected).max() < 0.2 * expected.max()
    unbent = processed(PPM, transformed(fid), remove_baseline=True)
    assert np.abs(unbent - expected).max() < 0.08 * expected.max()
    assert np.abs(processed(PPM, transformed(bent)) - expected).max() > 0.45 * expected.max()


@pytest.mark.parametrize("name", ["SVS_30.rda", "metab.RAW", "philips_spar_sdat_WS.SDAT"])
def test_a_real_scan_gives_the_same_spectrum_whatever_its_first_order_phase(real_data, name):
    scan = read(real_data / "formats/mrs" / name)
    turned = scan.values * np.exp(-1j * np.radians(60) * (scan.ppm - 4.65))
    assert likeness(*(processed(scan.ppm, values, **BOTH) for values in (scan.values, turned))) > 0.99
    assert likeness(*(processed(scan.ppm, values) for values in (scan.values, turned))) < 0.7
