import numpy as np
import pandas as pd
import pytest
import scipy

from neurofold.data.preprocessing.segments import stream
from neurofold.data.validation.facts import measure
from neurofold.data.validation.rules import broken
from neurofold.quality.assessment import assess
from neurofold.quality.record import MEASURES, Quality
from neurofold.readers.formats import read
from neurofold.readers.mrs.scanner import from_decays
from neurofold.readers.mrs.spectrum_table import from_table
from neurofold.readers.recording import Hints, Spectra
from neurofold.readers.tables.table import read_table
from neurofold.simulate.spectra import SpectraSimulation, write
from neurofold.study.load import changed, load_study
from tests.readers.files import BANDWIDTH_HZ, BRAIN, MHZ, decay

PPM = np.linspace(4.2, 0.5, 288)
TUMOURS = [{3.21: 12, 3.03: 2, 1.3: 9}, {3.21: 9, 3.03: 5, 2.01: 1, 1.33: -14}, {3.21: 4}]


def row(peaks=BRAIN, width=0.05, noise=0.2, seed=0, gaussian=False, ppm=PPM):
    squares = (2 * (ppm - np.array(list(peaks))[:, None]) / width) ** 2
    lines = np.array(list(peaks.values())) @ (0.5**squares if gaussian else 1 / (1 + squares))
    return lines + np.random.default_rng(seed).normal(0, noise, len(ppm))


def table(*rows, ppm=PPM):
    return Spectra(ppm, np.array(rows, np.float32))


def scan(fid, noise=0.5):
    fid = fid + [1, 1j] @ np.random.default_rng(0).normal(0, noise, (2, len(fid)))
    return from_decays("scan", fid[None], Hints(), MHZ, 1 / BANDWIDTH_HZ)


def smeared(values, ppm=PPM):
    return scipy.ndimage.gaussian_filter1d(values, 0.25 / 2.355 / abs(np.diff(ppm).mean()), mode="nearest")


def apodised(spectra):
    time = np.arange(len(spectra.ppm)) / np.ptp(spectra.ppm)
    return Spectra(spectra.ppm, np.fft.fft(np.fft.ifft(spectra.values) * np.exp(-np.pi * 0.25 * time)))


def patients(path):
    spectra, rest = from_table(read_table(path))
    about = pd.DataFrame(rest.rows, columns=rest.columns)
    return [
        (group["label"].iloc[0], Spectra(spectra.ppm, spectra.values[group.index]))
        for _, group in about.groupby("subject")
    ]


@pytest.fixture(scope="module")
def study():
    axis = {"high_ppm": 4.2, "low_ppm": 0.5, "points": 288}
    return changed(load_study("mrs"), {"preprocessing.axis": axis})


@pytest.mark.parametrize("gaussian", [False, True])
@pytest.mark.parametrize(("width", "noise"), [(0.04, 0.2), (0.07, 0.5), (0.12, 0.25)])
def test_planted_values_are_found_in_a_table(width, noise, gaussian):
    slope = 2 - PPM
    rows = [row(BRAIN, width, noise, seed, gaussian, PPM + 0.03) + slope for seed in range(15)]
    found = assess(table(*rows)).measures
    assert found["linewidth_ppm"] == pytest.approx(width, rel=0.06)
    assert found["snr"] == pytest.approx(10 / noise, rel=0.2)
    ratios = [found[name] for name in ("naa_to_creatine", "choline_to_creatine", "choline_to_naa")]
    assert ratios == pytest.approx([10 / 7, 5 / 7, 5 / 10], rel=0.05)
    assert not found.keys() & {"water_ratio", "phase_deg", "phase_deg_per_ppm", "shift_ppm"}


@pytest.mark.parametrize(
    ("phase_deg", "shift", "water", "lipid"), [(40, 0.08, 200, 5), (-150, -0.11, 30, 20)]
)
def test_planted_values_are_found_in_a_scan(phase_deg, shift, water, lipid):
    peaks = {at + shift: size for at, size in (BRAIN | {4.65: water}).items()}
    fid = decay(peaks, 1024) + decay({1.3 + shift: 3 * lipid}, 1024, width_ppm=3 * 0.045)
    found = assess(scan(fid * np.exp(1j * np.radians(phase_deg)))).measures
    height = 10 * BANDWIDTH_HZ / (np.pi * 0.045 * MHZ)
    assert found["snr"] == pytest.approx(height / (0.5 * np.sqrt(1024)), rel=0.15)
    assert found["linewidth_ppm"] == pytest.approx(0.045, rel=0.06)
    assert found["phase_deg"] == pytest.approx(-phase_deg, abs=8)
    assert found["phase_deg_per_ppm"] == pytest.approx(0, abs=20)  # Its neighbours skew each peak.
    assert found["shift_ppm"] == pytest.approx(-shift, abs=0.005)  # Half a point.
    assert found["water_ratio"] == pytest.approx(water / 10, rel=0.1)
    assert found["lipid_ratio"] == pytest.approx(lipid / 10, rel=0.1)
    assert found["naa_to_creatine"] == pytest.approx(10 / 7, rel=0.05)
    assert found.keys() <= MEASURES.keys()


def test_what_cannot_be_measured_is_absent():
    assert "choline_to_naa" not in assess(table(row(TUMOURS[0]))).measures
    assert "linewidth_ppm" not in assess(table(row({1.3: 30, 0.9: 9}, 0.2))).measures
    for ppm in (np.linspace(4.2, 0.5, 32), np.linspace(2.5, 0.5, 200)):
        assert assess(table(row(ppm=ppm), ppm=ppm)) == Quality()
    assert assess(table(np.zeros(288))) == Quality()


def test_noise_and_smeared_lines_are_refused():
    for seed in range(40):
        assert list(assess(table(row({2: 0}, seed=seed))).unusable) == ["no-peaks"]
        assert list(assess(table(row(noise=5, seed=seed))).unusable) == ["no-peaks"]
        assert list(assess(table(smeared(row(seed=seed)))).unusable) == ["broad-lines"]
        assert list(assess(table(row(width=0.3, seed=seed))).unusable) == ["broad-lines"]
        assert not assess(table(row(noise=1, seed=seed))).unusable
    assert list(assess(scan(0 * decay())).unusable) == ["no-peaks"]
    assert list(assess(scan(decay(), noise=20)).unusable) == ["no-peaks"]
    assert list(assess(scan(decay({4.65: 50_000}))).unusable) == ["only-water"]
    sidebands = {4.65: 2000, 3.0: 8, 6.3: -8}
    assert list(assess(scan(decay(sidebands))).unusable) == ["only-water"]
    assert not assess(scan(decay(sidebands) + 3 * decay())).unusable
    assert list(assess(apodised(scan(decay()))).unusable) == ["broad-lines"]
    assert list(assess(scan(decay(width_ppm=0.3))).unusable) == ["broad-lines"]


@pytest.mark.parametrize(
    ("peaks", "width"),
    [*((peaks, 0.06) for peaks in TUMOURS), ({1.3: 300, 0.9: 90, 2.05: 40, 2.8: 10}, 0.25), ({1.3: 3}, 0.2)],
)
def test_disease_is_neither_refused_nor_warned_of(study, peaks, width):
    for source in (table(row(peaks, width)), scan(decay(peaks, width_ppm=width), noise=0.1)):
        assert not broken(measure(source), study)


@pytest.mark.parametrize(("width", "codes"), [(0.05, []), (0.12, []), (0.18, ["broad-lines"])])
def test_a_linewidth_is_warned_of_once_peaks_run_together(study, width, codes):
    found = broken(measure(table(row(width=width))), study)
    assert [rule.code for rule, _ in found] == codes
    assert not any(rule.fatal for rule, _ in found)


def test_unusable_spectra_among_others_are_left_out(study):
    source = table(row({2: 0}), row(), smeared(row()), row(TUMOURS[0]))
    ((rule, message),) = broken(measure(source), study)
    assert not rule.fatal
    assert "without the 50% of its spectra" in message
    for clean, kept in (("when-needed", [1, 3]), ("never", [0, 1, 2, 3])):
        (block,) = stream(source, study.preprocessing.model_copy(update={"clean": clean}), "a", views=False)
        assert block.index["spectrum"].tolist() == kept
        np.testing.assert_array_equal(block.windows[:, 0], source.values[kept])


def test_a_grid_is_judged_by_its_tissue():
    noise = [row({2: 0}, seed=seed) for seed in range(8)]
    places = np.indices((3, 3, 1)).reshape(3, -1).T
    found = assess(Spectra(PPM, np.array([*noise, row()]), places))
    assert found.measures["snr"] == pytest.approx(50, rel=0.25)
    assert not found.unusable
    assert list(assess(Spectra(PPM, np.array(noise), places[:8])).unusable) == ["no-peaks"]


def test_the_simulated_cohort_passes(tmp_path):
    write(SpectraSimulation(subjects=40), tmp_path, 0)
    found = [assess(spectra) for _, spectra in patients(tmp_path / "manifest.csv")]
    assert not any(quality.unusable or quality.measures.get("unusable_share") for quality in found)


def test_real_patients_pass_and_their_damaged_spectra_do_not(real_data):
    cohort = patients(real_data / "frankfurt-mrs/spectra.csv")
    refused = [label for label, spectra in cohort if assess(spectra).unusable]
    assert len(refused) <= 0.01 * len(cohort)
    assert "tumor" not in refused
    random, ppm = np.random.default_rng(0), cohort[0][1].ppm
    healthy = [spectra.values[0] for label, spectra in cohort if label != "tumor"]
    for damage in (smeared, lambda values: values + random.normal(0, values.max() / 2, len(ppm))):
        assert np.mean([bool(assess(table(damage(values), ppm=ppm)).unusable) for values in healthy]) >= 0.95


@pytest.mark.parametrize(
    "name", ["SVS_30.rda", "metab.RAW", "philips_spar_sdat_WS.SDAT", "svs_97.COORD", "K_01.npz", "PD_01.npz"]
)
def test_real_files_meet_the_consensus(real_data, name):
    quality = assess(read(real_data / ("mrsi" if name.endswith(".npz") else "formats/mrs") / name))
    assert not quality.unusable
    assert not any(MEASURES[key].is_missed_by(quality.measures[key]) for key in ("snr", "linewidth_ppm"))
