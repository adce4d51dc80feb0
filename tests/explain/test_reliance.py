import numpy as np
import pandas as pd
import pytest

from benchmarks.planted import explained, planted_eeg, planted_mrs
from neurofold.explain.parts import Part, eeg_parts, mrs_parts
from neurofold.explain.reliance import Gap, directions, summarise
from neurofold.explain.signals import Bins
from neurofold.steps.evaluate import evaluate
from neurofold.study.schema import Preprocessing

SMALL = ("folds.k=4", "model.candidates=[tangent, waveform]", "model.inner_folds=2")
THETA = (1, 6, ("O1", "O2"), 8)


def test_the_planted_band_and_place_are_found_and_said_near_the_top(tmp_path, workspace):
    result = evaluate(planted_eeg(tmp_path, [THETA], *SMALL, subjects=24), workspace)
    found = result.summary.analyses["reliance"]
    assert set(found["stable"]["b"]) == {"theta (4-8 Hz)", "O1", "O2"}
    assert "more power in theta (4-8 Hz)" in found["finding"]
    assert "more power in theta (4-8 Hz)" in result.report.read_text().partition("</header>")[0]
    differences = pd.read_csv(result.folder / "band-differences.csv", index_col="channel")
    assert set(differences["theta (4-8 Hz)"].nlargest(2).index) == {"O1", "O2"}
    held_out = pd.read_csv(result.folder / "recordings.csv").query("label == 'b'")
    surest = held_out.set_index("recording")["p_b"].nlargest(6).index
    assert result.summary.analyses["cases"]["b"]["surest_right"] in surest


def test_nothing_is_found_where_nothing_is_planted(tmp_path, workspace):
    section, _ = explained(planted_eeg(tmp_path, [], *SMALL, subjects=24), workspace)
    assert section.values["stable"] == {"b": []}
    assert section.finding.startswith("Nothing that the model relies on is stable")


def test_a_difference_that_the_model_cannot_read_is_not_named(tmp_path, workspace):
    """The filter leaves the 35 Hz rhythm as many decibels apart, and far too faint for a network."""
    plants = [(1, 6, ("O1", "O2"), 14), (1, 35, ("Fp1",), 8)]
    study = planted_eeg(
        tmp_path,
        plants,
        "preprocessing.signal=[{name: bandpass, low_hz: 0.5, high_hz: 15}]",
        "model=compact",
        "training={strategy: plain, epochs: 8, epoch_size: 128}",
        "folds.k=2",
        subjects=24,
    )
    section, _ = explained(study, workspace)
    assert section.exports["reliance.csv"].set_index("name").loc["Fp1", "difference"] > 3
    stable = set(section.values["stable"]["b"])
    assert "theta (4-8 Hz)" in stable
    assert stable <= {"theta (4-8 Hz)", "O1", "O2"}


def test_each_of_three_classes_gets_its_own_finding_under_a_loud_reference(tmp_path, workspace):
    plants = [THETA, (2, 20, ("T3",), 7)]
    study = planted_eeg(tmp_path, plants, *SMALL, subjects=36, seconds=16, reference=40, classes="abc")
    section, results = explained(study, workspace)
    stable = section.values["stable"]
    assert set(stable["b"]) == {"theta (4-8 Hz)", "O1", "O2"}
    assert set(stable["c"]) == {"beta (13-30 Hz)", "T3"}
    assert results.sample.common


@pytest.mark.parametrize(("height", "expected"), [(0.25, ["Lac (1.15-1.45 ppm)"]), (0, [])])
def test_a_planted_peak_is_found_by_its_ppm(tmp_path, workspace, height, expected):
    section, _ = explained(planted_mrs(tmp_path, 1.3, height, "model.inner_folds=2", subjects=30), workspace)
    assert section.values["stable"] == {"b": expected}


def test_bands_and_regions_cover_their_axis_once():
    for parts in eeg_parts(np.arange(0.5, 90, 0.5), [""]), mrs_parts(np.linspace(4.5, 0, 200)):
        assert (sum(part.mask.astype(int) for part in parts) == 1).all()


def test_power_is_that_of_scipy():
    from scipy.signal import periodogram

    x = np.random.default_rng(0).normal(0, 10, (3, 200)).astype("f4")
    bins = Bins.of(Preprocessing(rate_hz=100, window_s=2))
    hz, power = periodogram(x, 100, "hann")
    assert bins.hz[:50] == pytest.approx(hz[1:51])
    assert bins.decibels(x)[:, :50] == pytest.approx(10 * np.log10(power[:, 1:51]), abs=0.01)


def test_the_gap_has_the_p_of_welchs_test():
    from scipy.stats import ttest_ind

    values, second = np.random.default_rng(0).normal(size=(20, 3)), np.arange(20) < 7
    expected = ttest_ind(values[second], values[~second], equal_var=False, alternative="greater").pvalue
    assert Gap.of(values, second).p == pytest.approx(expected)


def test_opposite_classes_do_not_cancel():
    centres = np.array([0.0, 2, -2]).reshape(3, 1, 1)
    assert abs(directions(centres, [Part("band", "x", np.ones((1, 1), bool))]).item()) == 2


def test_folds_of_one_subject_are_grouped_and_average_to_the_whole():
    second = np.arange(40) % 2 == 1
    values = np.random.default_rng(0).normal(size=(40, 2)) + np.outer(second - 0.5, [4, 0])
    parts = [Part("band", name, np.ones(1)) for name in "xy"]
    table, by_fold = summarise(values, second, np.arange(40), parts, separated=True)
    assert table["stable"].tolist() == [True, False]
    assert by_fold.mean(axis=0) == pytest.approx(table["reliance"])
    assert not summarise(values, second, np.arange(40), parts, separated=False)[0]["stable"].any()
