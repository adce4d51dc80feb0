import numpy as np
import pytest

from neurofold.signal.mrs.ppm_axis import to_axis
from tests.readers.files import BRAIN, decay

AXIS = np.linspace(4.2, 0.5, 288)


def lines(ppm, peaks=BRAIN, width=0.045):
    """The absorption spectrum in closed form."""
    return sum(size / (1 + (2 * (ppm - at) / width) ** 2) for at, size in peaks.items())


def scan(
    peaks, phase=0.0, shift=0.0, water=0.0, noise=0.3, mhz=123.2, bandwidth_hz=1200, points=1024, **options
):
    moved = {at + shift: size for at, size in peaks.items()}
    fid = decay(moved, points, mhz, bandwidth_hz)
    # Real water is no single Lorentzian, and has a phase of its own.
    bell = np.exp(-((np.arange(points) / bandwidth_hz / 0.12) ** 2))
    fid += decay({4.66 + shift: 0.7j * water, 4.72 + shift: -0.3 * water}, points, mhz, bandwidth_hz) * bell
    fid = fid * np.exp(1j * phase) + [1, 1j] @ np.random.default_rng(1).normal(0, noise, (2, points))
    ppm = 4.65 - np.fft.fftshift(np.fft.fftfreq(points, 1 / bandwidth_hz)) / mhz
    return to_axis(ppm, np.fft.fftshift(np.fft.fft(fid))[None].astype(np.complex64), AXIS, **options)[0]


def likeness(values, expected):
    return np.corrcoef(values, expected)[0, 1]


@pytest.mark.parametrize(
    "ppm", [np.linspace(5, 0, 500), np.linspace(0, 5, 4000), np.linspace(4.19, 0.51, 250)]
)
def test_any_axis_gives_the_same_spectrum(ppm):
    result = to_axis(ppm, lines(ppm, width=0.08)[None], AXIS)
    assert result.dtype == np.float32
    np.testing.assert_allclose(result[0], lines(AXIS, width=0.08), atol=0.05)


def test_detail_finer_than_the_axis_does_not_fold_back():
    ppm = np.linspace(5, 0, 8000)
    ripple = np.cos(2 * np.pi * ppm / (AXIS[0] - AXIS[1]) * 1.02)
    assert np.abs(to_axis(ppm, ripple[None], AXIS)).max() < 0.02


def test_a_missing_value_spoils_only_its_own_spectrum():
    values = np.ones((2, 500))
    values[0, 250] = values[1, 0] = np.nan
    result = to_axis(np.linspace(5, 0, 500), values, AXIS)
    assert np.isnan(result[0]).all()
    np.testing.assert_allclose(result[1], 1, rtol=1e-6)


def test_too_narrow_a_range():
    with pytest.raises(ValueError, match=r"too narrow.*4\.00 to 0\.50.*4\.20 to 0\.50"):
        to_axis(np.linspace(4, 0.5, 300), np.ones((1, 300)), AXIS)


@pytest.mark.parametrize(
    "faults",
    [
        {"phase": 2.5},
        {"phase": -1.0, "shift": 0.12, "water": 1000},
        {"phase": 3.1, "shift": -0.17, "reference": "creatine"},
        {"phase": 1.0, "water": 300, "mhz": 63.9, "bandwidth_hz": 1000, "points": 512},
        {"phase": 1.0, "water": 300, "mhz": 297.2, "bandwidth_hz": 6000, "points": 4096},
    ],
)
def test_a_scan_is_restored_to_its_true_spectrum(faults):
    assert likeness(scan(BRAIN, **faults), lines(AXIS)) > 0.99


@pytest.mark.parametrize(
    "peaks", [{3.21: 12, 3.03: 2, 1.3: 9}, {3.21: 9, 3.03: 5, 2.01: 1, 1.33: -14}, {1.3: 30, 0.9: 9}]
)
def test_tumours_with_little_or_no_naa(peaks):
    shift = 0.05 if 3.21 in peaks else 0.0
    assert likeness(scan(peaks, phase=2.0, shift=shift, water=200), lines(AXIS, peaks)) > 0.98


def test_referencing_and_water_removal_can_be_left_out():
    assert AXIS[scan(BRAIN, shift=0.1, reference="none").argmax()] == pytest.approx(2.11, abs=0.01)
    assert likeness(scan(BRAIN, water=1000, remove_water=False), lines(AXIS)) < 0.8


@pytest.mark.parametrize(("peaks", "noise"), [(BRAIN, 0.3), ({2.01: 0}, 300)])
def test_a_water_reference_is_refused(peaks, noise):
    with pytest.raises(ValueError, match="water reference"):
        scan(peaks, water=50_000, noise=noise)
