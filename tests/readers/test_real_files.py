"""Files that real devices and programs wrote."""

import json

import edfio
import numpy as np
import pytest
from scipy.io import loadmat

from neurofold.data.manifests.read import read_manifest
from neurofold.readers import matfile
from neurofold.readers.formats import parse, read
from neurofold.readers.recording import Hints
from neurofold.readers.summary import summarise
from neurofold.signal.mrs.peaks import has_signal, misfit
from neurofold.signal.mrs.ppm_axis import to_axis

AXIS = np.linspace(4.0, 0.5, 701)
PHILIPS = Hints(spectrometer_mhz=127.786142, bandwidth_hz=2000)
SAME_SCAN = [
    ("SVS_30.rda", "SVS_30.IMA", "from_rda.nii.gz", "from_ima.nii.gz"),
    ("philips_spar_sdat_WS.SDAT", "from_philips_phantom.nii.gz", "data.raw"),
    ("metab.RAW", "metab_jmrui.txt"),
]


def test_recordings_have_their_expected_values(real_data):
    folder = real_data / "formats/eeg"
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        found = summarise(parse(folder / name))
        assert (len(found["channels"]), found["gaps"]) == (expected["channels"], []), name
        if "annotations" in expected:
            assert found["annotations"] == expected["annotations"], name
        for ours, theirs in zip(found["channels"], expected["first"], strict=False):
            assert all(ours[key] == theirs[key] for key in ("name", "rate_hz", "samples")), name
            assert ours["std_uv"] == pytest.approx(
                theirs["std"] * {"uV": 1, "V": 1e6}[theirs["unit"]], rel=1e-4
            )


def test_every_sample_agrees_with_edfio(real_data):
    for name, peer in [("test_edf_stim_channel.edf", edfio.read_edf), ("test_generator.bdf", edfio.read_bdf)]:
        path = real_data / "formats/eeg" / name
        for ours, theirs in zip(read(path).channels, peer(path).signals, strict=True):
            np.testing.assert_allclose(ours.read(0, ours.samples), theirs.data, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("names", SAME_SCAN)
def test_scans_are_read_phased_and_referenced(real_data, names):
    results = []
    for name in names:
        spectra = read(real_data / "formats/mrs" / name, PHILIPS)
        assert summarise(spectra)["peak_ppm"] == pytest.approx(2.01, abs=0.06)
        [values] = to_axis(spectra.ppm, spectra.values, AXIS)
        assert AXIS[values.argmax()] == pytest.approx(2.01, abs=0.006)
        creatine = np.abs(AXIS - 3.03) < 0.1
        assert AXIS[creatine][values[creatine].argmax()] == pytest.approx(3.03, abs=0.016)
        # A peak out of phase has one shoulder high and the other low. NAA's has NAAG on it, so take choline.
        top = np.where(np.abs(AXIS - 3.21) < 0.05, values, -np.inf).argmax()
        assert abs(values[top - 8] - values[top + 8]) < 0.15 * values[top]
        results.append(values)
    assert np.corrcoef(results).min() > 0.99


def test_coord(real_data):
    summary = summarise(read(real_data / "formats/mrs/svs_97.COORD"))
    assert (summary["points"], round(summary["peak_ppm"], 2)) == (799, 3.19)


def test_the_frankfurt_files_give_the_published_table(real_data):
    def spectra_of(path):
        values = read(path).values
        entries = read_manifest(str(path)).entries
        return {(e.subject, e.label, *np.argsort(values[row])[-3:]) for e in entries for row in e.rows}

    paths = sorted((real_data / "frankfurt-mrs").glob("*.mat"))
    np.testing.assert_array_equal(matfile.load(paths[0])["DATA"], loadmat(paths[0])["DATA"])
    assert spectra_of(paths[0]) | spectra_of(paths[1]) == spectra_of(real_data / "frankfurt-mrs/spectra.csv")


def test_bern_barcelona(real_data):
    entries = read_manifest(str(real_data / "bern-barcelona")).entries
    assert [entry.label for entry in entries] == ["focal"] * 12 + ["non-focal"] * 12
    channel = read(real_data / "bern-barcelona" / entries[0].name, entries[0].hints).channels[1]
    assert (channel.rate_hz, channel.samples) == (512, 10240)
    assert channel.read(0, 1) == pytest.approx([-72.82859])


@pytest.mark.parametrize("name", ["K_01", "PD_01"])
def test_a_real_grid_keeps_its_middle_and_loses_its_corner(real_data, name):
    spectra = read(real_data / f"mrsi/{name}.npz")
    stored = np.isfinite(spectra.values).all(axis=1)
    kept = np.zeros(len(stored), bool)
    kept[stored] = has_signal(spectra.ppm, spectra.values[stored])
    kept = kept.reshape(3, 14, 14)
    assert kept[:, 4:10, 4:10].all() and not kept[:, 12:, :2].any() and not spectra.notices
    assert misfit(spectra.ppm, spectra.values[:, ::-1]).mirrored


@pytest.mark.parametrize(
    ("name", "points"),
    [("rigs-and-events/bruker-single/input/8", 948), ("formats/scanners/bruker/special-14.1T/fid", 4020)],
)
def test_brukers_averages_make_one_spectrum(real_data, name, points):
    assert read(real_data / name).values.shape == (1, points)


def test_two_rats_in_one_telemetry_archive(real_data):
    recording = read(real_data / "formats/rigs/ndf/M1361626536.ndf")
    assert [(c.name, c.rate_hz, c.samples) for c in recording.channels] == [
        (f"No{n}", 512, 51200) for n in (7, 8)
    ]
    # Its bad messages jump by over 4,000 uV.
    assert all(np.abs(np.diff(one.read(0, one.samples))).max() < 300 for one in recording.channels)
