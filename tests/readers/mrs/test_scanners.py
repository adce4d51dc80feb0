import nibabel
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from neurofold.errors import InputError
from neurofold.readers.formats import read
from neurofold.readers.recording import Hints
from tests.readers import files
from tests.readers.files import BANDWIDTH_HZ, MHZ, decay, write, write_lcmodel, write_nifti

VOXEL = decay()[None, None, None]
WRITERS = {
    "a.nii.gz": lambda path: write_nifti(path, VOXEL),
    "a.nii": lambda path: write_nifti(path, VOXEL, nibabel.Nifti1Image),
    "a.rda": lambda path: files.write_rda(path, VOXEL),
    "a.dcm": lambda path: files.write_xa(path, VOXEL),
    "IM_0001": lambda path: files.write_xa(path, VOXEL),
    "a.SDAT": lambda path: files.write_philips(path, decay()),
    "a.RAW": lambda path: write_lcmodel(path, decay()),
    "a.txt": lambda path: files.write_jmrui(path, decay()),
}


def tallest(spectra):
    return spectra.ppm[np.abs(spectra.values).argmax(axis=1)]


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_spectrum(tmp_path, name):
    spectra = read(WRITERS[name](tmp_path / name))
    assert spectra.values.dtype == np.complex64
    assert spectra.ppm[0] > spectra.ppm[-1]
    assert spectra.spectrometer_mhz == pytest.approx(MHZ)
    assert tallest(spectra) == pytest.approx([2.01], abs=0.01)
    np.testing.assert_allclose(spectra.values[0], np.fft.fftshift(np.fft.fft(decay())), atol=0.01)


@pytest.mark.parametrize(
    ("name", "writer"), [("a.nii", write_nifti), ("a.rda", files.write_rda), ("a.dcm", files.write_xa)]
)
def test_each_voxel_of_a_grid_keeps_its_position(tmp_path, name, writer):
    grid = np.array([decay({1 + x + 0.3 * y + 0.1 * z: 1}) for x, y, z in np.ndindex(4, 3, 2)])
    spectra = read(writer(tmp_path / name, grid.reshape(4, 3, 2, -1)))
    assert len(np.unique(spectra.positions, axis=0)) == 24
    np.testing.assert_allclose(tallest(spectra), 1 + spectra.positions @ [1, 0.3, 0.1], atol=0.011)


def test_coils_of_opposite_phase_do_not_cancel(tmp_path):
    decays = VOXEL[..., None, None] * np.array([0.6, -0.8])[:, None] * np.ones(3)
    spectra = read(write_nifti(tmp_path / "a.nii", decays, dim_5="DIM_COIL", dim_6="DIM_DYN"))
    np.testing.assert_allclose(
        np.abs(spectra.values[0]), np.abs(np.fft.fftshift(np.fft.fft(decay()))), atol=0.01
    )
    assert not spectra.notices


@pytest.mark.parametrize(
    ("facts", "cause"),
    [
        ({"dim_5": "DIM_EDIT"}, "dimension 5"),
        ({"ResonantNucleus": ["31P"]}, "not 1H"),
        ({"kSpace": [True, True, False]}, "k-space"),
        ({"SpectrometerFrequency": None}, "no spectrometer frequency"),
    ],
)
def test_nifti_that_cannot_be_used(tmp_path, facts, cause):
    with pytest.raises(InputError, match=cause):
        read(write_nifti(tmp_path / "a.nii", np.stack([VOXEL, VOXEL], -1), **facts))


def test_what_a_header_lacks_is_named_and_can_be_given(tmp_path):
    path = write_lcmodel(tmp_path / "a.raw", decay(), header="")
    with pytest.raises(InputError, match="no spectrometer frequency and no dwell time"):
        read(path)
    with pytest.raises(InputError, match="states no dwell time"):
        read(path, Hints(spectrometer_mhz=MHZ))
    hints = Hints(spectrometer_mhz=MHZ, bandwidth_hz=BANDWIDTH_HZ)
    assert tallest(read(path, hints)) == pytest.approx([2.01], abs=0.01)


def test_philips_needs_both_files(tmp_path):
    path = files.write_philips(tmp_path / "a.SDAT", decay())
    path.with_suffix(".SPAR").rename(tmp_path / "a.spar")
    np.testing.assert_array_equal(read(path).values, read(tmp_path / "a.spar").values)
    (tmp_path / "a.spar").unlink()
    with pytest.raises(InputError, match="SPAR is missing"):
        read(path)


def test_tables_of_spectra_in_any_arrangement(tmp_path):
    ppm, values = np.linspace(4.2, 0.5, 38).round(1), files.signal(3, 38)
    frame = pd.DataFrame(values, columns=ppm)
    texts = [
        frame.to_csv(index=False),
        frame.to_csv(index=False, sep=" "),
        frame.iloc[:, ::-1].assign(Subject="007", label="tumor").to_csv(index=False),
        "Export\n\n" + frame.assign(subject="a").to_csv(index=False, sep=";").replace(".", ","),
        frame.T.rename_axis("ppm").to_csv(),
    ]
    savemat(tmp_path / "a.mat", {"ppm": ppm, "spectra": values.T})
    for path in [tmp_path / "a.mat", *(write(tmp_path / f"{n}.csv", text) for n, text in enumerate(texts))]:
        np.testing.assert_allclose(read(path).ppm, ppm)
        np.testing.assert_allclose(read(path).values, values, rtol=1e-6)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (files.spectra_csv([("a", "x", 0)], np.arange(12)), "whole numbers"),
        (files.spectra_csv([("a", "x", 0)]).replace("3.527", "oops"), "among the points"),
        (files.spectra_csv([("a", "x", 0)]) + "b,x\n", "line 3 holds no spectrum"),
    ],
    ids="abc",
)
def test_broken_tables_of_spectra(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(write(tmp_path / "a.csv", text))
