"""Header fields that move or flip a spectrum's axis or rule it out, the last guard, and rows of totals."""

import json

import numpy as np
import pandas as pd
import pytest

from neurofold.data.manifests.read import read_manifest
from neurofold.data.manifests.sources import open_entry
from neurofold.data.validation.facts import measure
from neurofold.errors import InputError
from neurofold.readers.formats import read
from neurofold.signal.mrs.peaks import has_signal
from neurofold.steps.validate import validate
from neurofold.study.load import changed, load_study
from tests.readers import files
from tests.readers.files import BANDWIDTH_HZ, BRAIN, MHZ, decay, write, write_nifti, write_philips, write_xa

FID, WATER = decay(), decay({4.65: 5000})
VOXEL = FID[None, None, None]
AT_THREE = decay({ppm + 1.65: size for ppm, size in BRAIN.items()})
EDITED = np.array([FID, decay(BRAIN | {2.01: 0.5})] * 4)
NOISE = np.random.default_rng(0).normal(0, 8, (64, 512, 2)) @ [1, 1j]
PHILIPS = {"Manufacturer": "Philips Medical Systems"}
CLASSIC = [
    (0x20051270, "OF", FID.conj().astype("<c8").tobytes()),
    (0x20051357, "FL", BANDWIDTH_HZ),
    (0x20011083, "DS", MHZ),
]
ABSENT = dict.fromkeys(["SpectroscopyData", "SpectralWidth", "TransmitterFrequency", "DataPointColumns"])
LCMODEL = f"HZPPPM={MHZ}, DELTAT={1 / BANDWIDTH_HZ}, "


def frames(*rows):
    return np.array(rows)[None, None]


def described(path, header=None, fid=FID, **sidecar):
    write(path.with_suffix(".json"), json.dumps(sidecar))
    return write_nifti(path, frames(fid), **header or {})


def jmrui(path, line):
    return write(path, files.write_jmrui(path, FID).read_text().replace("Points", f"{line}\nPoints"))


READ = {
    "offset.nii": lambda p: write_nifti(p, frames(AT_THREE), SpecFreqChemShift=4.7, RxOffset=-1.7),
    "transmit.nii": lambda p: write_nifti(p, VOXEL, TxOffset=-2.3, ProtocolName="omega_unedited"),
    "off.nii": lambda p: write_nifti(p, VOXEL, ProtocolName="MEGA-PRESS", EditCondition=["OFF"]),
    "reference.dcm": lambda p: write_xa(p, frames(AT_THREE), ChemicalShiftReference=3.0),
    "nonsense.dcm": lambda p: write_xa(p, VOXEL, ChemicalShiftReference=4.6e18),
    "uih.dcm": lambda p: write_xa(p, VOXEL.conj(), Manufacturer="UIH"),
    "classic.dcm": lambda p: write_xa(p, VOXEL, CLASSIC, **PHILIPS, **ABSENT),
    "water.dcm": lambda p: write_xa(p, frames(FID, WATER), WaterReferencedPhaseCorrection="YES", **PHILIPS),
    "repeats.dcm": lambda p: write_xa(p, frames(WATER, FID, FID), **PHILIPS),
    "rows.SDAT": lambda p: write_philips(p, np.array([FID] * 4 + [WATER]), "scan_id : SV_PRESS_30"),
    "sub-1_acq-a_svs.nii": lambda p: described(p, fid=AT_THREE, ChemicalShiftOffset=3.0),
    "sub-mega_acq-omega_svs.nii": lambda p: described(p, PulseSequenceType="sLASER", EditTarget="n/a"),
    "sub-1_acq-megapressoff_svs.nii": lambda p: described(p, PulseSequenceType="MEGA-PRESS"),
    "sub-1_acq-mega_svs.nii": lambda p: described(p, EditTarget="GABA", EditCondition="OFF"),
    "noisy-rows.SDAT": lambda p: write_philips(p, FID + NOISE),
    "centre.raw": lambda p: files.write_lcmodel(p, AT_THREE, LCMODEL + "PPMCEN=3.0"),
    "proton.txt": lambda p: jmrui(p, "TypeOfNucleus: 0E0\nMagneticField: 3E0"),
}
REFUSED = {
    "edited": {
        "named.SDAT": lambda p: write_philips(p, np.array([FID, FID]), "scan_id : MEGA-PRESS GABA"),
        "unnamed.SDAT": lambda p: write_philips(p, EDITED),
        "two.SDAT": lambda p: write_philips(p, EDITED[:2]),
        "blocks.SDAT": lambda p: write_philips(p, EDITED[:2].repeat(3, axis=0)),
        "abba.SDAT": lambda p: write_philips(p, EDITED[[0, 1, 1, 0] * 2]),
        "noisy.SDAT": lambda p: write_philips(p, np.tile(EDITED, (8, 1)) + NOISE),
        "target.SDAT": lambda p: write_philips(p, np.array([FID, FID]), "scan_id : GSH_ACC"),
        "half.nii": lambda p: write_nifti(p, VOXEL[..., None], dim_5="DIM_EDIT"),
        "sub-1_svs.nii": lambda p: described(p, EditCondition="on"),
        "sub-3_svs.nii": lambda p: described(p, PulseSequenceType="MEGA-PRESS"),
        "sub-4_unloc.nii": lambda p: described(p, PulseSequenceType="MQC"),
        "sub-5_svs.nii": lambda p: described(p, EditTarget=["GABA", "GSH"]),
        "sub-1_acq-megapress_svs.nii": described,
        "sub-1_acq-accmegaslaser_run-1_svs.nii": described,
        "sub-1_acq-HERMESpcc_mrsi.nii": described,
        "unnamed.nii": lambda p: write_nifti(p, EDITED.T[None, None, None], dim_5="DIM_DYN"),
        "steps.nii": lambda p: write_nifti(
            p, np.stack([VOXEL] * 2, -1), dim_5="DIM_DYN", dim_5_header={"EditCondition": ["ON", "OFF"]}
        ),
        "a.rda": lambda p: files.write_rda(p, VOXEL, "SequenceName: %CustomerSeq%\\eja_svs_mpress"),
        "a.dcm": lambda p: write_xa(p, VOXEL, PulseSequenceName="svs_edit"),
        "flag.dcm": lambda p: write_xa(p, frames(FID, FID), [(0x20051597, "CS", "Y")], **PHILIPS),
        "a.raw": lambda p: files.write_lcmodel(p, FID, LCMODEL + "SEQ='MEGA-PRESS'"),
    },
    "not 1H": {
        "b.dcm": lambda p: write_xa(p, VOXEL, ResonantNucleus=None, ImagedNucleus="31P"),
        "sub-2_svs.nii": lambda p: described(p, {"ResonantNucleus": None}, ResonantNucleus=["31P"]),
        "code.txt": lambda p: jmrui(p, "TypeOfNucleus: 2E0"),
        "field.txt": lambda p: jmrui(p, "MagneticField: 7E0"),
    },
    "contradicts": {"width.nii": lambda p: write_nifti(p, VOXEL, SpectralWidth=2 * BANDWIDTH_HZ)},
    "no repetitions": {
        "echoes.nii": lambda p: write_nifti(
            p, np.stack([VOXEL] * 2, -1), dim_5="DIM_DYN", dim_5_header={"EchoTime": [0.03, 0.1]}
        ),
    },
}


@pytest.mark.parametrize("name", READ)
def test_naa_lies_at_2_01(tmp_path, name):
    spectra = read(READ[name](tmp_path / name))
    assert spectra.ppm[np.abs(spectra.values).argmax(axis=1)] == pytest.approx([2.01], abs=0.01)
    assert {notice.code for notice in spectra.notices} <= {"water-reference"}


@pytest.mark.parametrize(("cause", "name"), [(cause, name) for cause in REFUSED for name in REFUSED[cause]])
def test_what_is_no_ordinary_proton_spectrum_is_refused(tmp_path, cause, name):
    with pytest.raises(InputError, match=cause):
        read(REFUSED[cause][name](tmp_path / name))


@pytest.mark.parametrize(
    ("fid", "codes"),
    [
        (FID.conj(), ["spectrum-mirrored"]),
        (AT_THREE, ["spectrum-shifted"]),
        (decay({ppm + 0.15: size for ppm, size in BRAIN.items()}), []),
        (decay({3.21: 10, 3.03: 2, 1.33: 8, 0.9: 5}), []),
        (WATER, []),
        (0 * FID, []),
    ],
    ids=["mirrored", "shifted", "drifted", "tumour", "water", "noise"],
)
def test_peaks_that_fit_far_better_elsewhere(tmp_path, fid, codes):
    noise = np.random.default_rng(0).normal(0, 0.5, (512, 2)) @ [1, 1j]
    spectra = read(write_nifti(tmp_path / "a.nii", frames(fid + noise)))
    assert [notice.code for notice in spectra.notices] == codes


PPM = np.linspace(4.2, 0.5, 288)
BRAIN_ROW = sum(size / (1 + ((PPM - ppm) / 0.03) ** 2) for ppm, size in BRAIN.items())
ROWS = BRAIN_ROW + np.random.default_rng(0).normal(0, 0.3, (4, 288))


def table(rows, subjects="abcd", labels="xyxy"):
    frame = pd.DataFrame(rows, columns=PPM.round(3))
    return pd.concat([pd.DataFrame({"subject": list(subjects), "label": list(labels)}), frame], axis=1)


def test_a_cohorts_table_with_a_reversed_axis(tmp_path):
    manifest = read_manifest(str(write(tmp_path / "a.csv", table(ROWS[:, ::-1]).to_csv(index=False))))
    with open_entry(manifest.entries[0]) as spectra:
        assert [notice.code for notice in spectra.notices] == ["spectrum-mirrored"]


def test_one_mirrored_subject_in_a_table_is_warned_of_by_validate(tmp_path, workspace):
    rows = BRAIN_ROW + np.random.default_rng(1).normal(0, 0.3, (8, 288))
    rows[5] = rows[5, ::-1]
    path = write(tmp_path / "a.csv", table(rows, "abcdefgh", "xy" * 4).to_csv(index=False))
    study = changed(load_study("mrs"), {"data.path": str(path), "compute.backend": "inline", "folds.k": 2})
    [message] = [n.message for n in validate(study, workspace).notices if n.code == "spectrum-mirrored"]
    assert message.startswith("a.csv#f: ") and "more)" not in message


@pytest.mark.parametrize(
    ("subject", "label", "row", "count"),
    [
        ("Total", "", ROWS.sum(0), 4),
        ("Grand total:", "4", np.full(288, np.nan), 4),
        ("", "Mean", ROWS.mean(0), 4),
        ("合計", "x", ROWS.sum(0), 4),
        ("Total", "all", np.full(288, 4.0), 4),
        ("Mean of x", "x", ROWS[::2].mean(0), 4),
        ("", "y Average", ROWS[1::2].mean(0), 4),
        ("SD", "y", ROWS[1::2].std(0, ddof=1).round(3), 4),
        ("Sum", "x", BRAIN_ROW, 5),
    ],
)
def test_a_row_of_totals_is_no_subject(tmp_path, subject, label, row, count):
    frame = table([*ROWS, row], [*"abcd", subject], [*"xyxy", label])
    manifest = read_manifest(str(path := write(tmp_path / "a.csv", frame.to_csv(index=False))))
    assert len(manifest.entries) == len(read(path).values) == count
    assert [notice.code for notice in manifest.notices] == [
        "summary-row" if count == 4 else "summary-row-kept"
    ]


def test_totals_under_a_manifest_or_beside_a_ppm_column(tmp_path):
    path = write(tmp_path / "a.csv", "path,subject,age\na.edf,Total,3\nb.edf,2,4\nTotal,,7\n")
    assert [entry.name for entry in read_manifest(str(path)).entries] == ["a.edf", "b.edf"]
    write(path, pd.DataFrame({"ppm": PPM, "a": ROWS[0], "b": ROWS[1], "Mean": BRAIN_ROW}).to_csv(index=False))
    assert len(read(path).values) == 2


@pytest.mark.parametrize("smoothing", [1, 5])
def test_a_grid_in_an_archive_and_its_voxels_without_signal(tmp_path, smoothing):
    noise = np.random.default_rng(0).normal(0, 0.3, (2, 5, 6, 288))
    inside = np.random.default_rng(1).random((2, 5, 6)) < 0.4
    grid = sum(np.roll(noise, n, -1) for n in range(smoothing)) / smoothing + inside[..., None] * BRAIN_ROW
    grid[..., -1] = np.nan
    np.savez(tmp_path / "a.npz", spectra=grid + PPM, ppm=PPM)
    spectra = read(tmp_path / "a.npz")
    np.testing.assert_array_equal(spectra.ppm, PPM[:-1])
    np.testing.assert_array_equal(has_signal(spectra.ppm, spectra.values), inside[tuple(spectra.positions.T)])


def test_a_faint_rim_is_no_signal_however_tall_the_scalps_fat():
    fat = 2000 / (1 + ((PPM - 1.3) / 0.03) ** 2)
    rows = np.array([BRAIN_ROW, 0.4 * BRAIN_ROW, 0.05 * BRAIN_ROW, BRAIN_ROW, *[BRAIN_ROW + fat] * 5])
    noise = np.random.default_rng(0).normal(0, 0.01, rows.shape)
    assert np.flatnonzero(~has_signal(PPM, rows + noise)).tolist() == [2]


@pytest.mark.parametrize("blank", [0, np.nan])
def test_the_voxels_outside_a_mask_are_no_fault(tmp_path, blank):
    grid = np.full((3, 3, 1, 288), blank, float)
    grid[1, 1] = BRAIN_ROW
    np.savez(tmp_path / "a.npz", spectra=grid, ppm=PPM)
    facts = measure(read(tmp_path / "a.npz"))
    assert (facts.flat_share, facts.missing_share) == (0, 0)
