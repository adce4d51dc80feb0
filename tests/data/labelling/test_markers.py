import numpy as np
import pytest

from neurofold.data.labelling.markers import MarkerLabels
from neurofold.data.labelling.raters import agreed
from neurofold.data.manifests.read import read_manifest
from neurofold.data.validation.facts import measure
from neurofold.errors import InputError
from neurofold.readers.formats import read
from neurofold.simulate.signals import write_edf
from neurofold.study.schema import Study

RATERS = {"A": ["SPIKE_1"], "B": ["SPIKE_2"], "C": ["SPIKE_3"]}
MARKS = [(1.0, "SPIKE_1"), (1.004, "spike_2"), (1.008, "SPIKE_3"), (3.0, "SPIKE_1"), (3.005, "SPIKE_2")]
MARKS += [(3.02, "SPIKE_3"), (7.0, "SPIKE_3@@F3"), (8.0, "Ann Smith wakes"), (9.0, "SPIKE_1? ask Ann Smith")]


def labelled(folder, marks=(), manifest="path\na.edf\n", **options):
    (folder / "manifest.csv").write_text(manifest)
    for name in [line.split(",")[0] for line in manifest.split()[1:]]:
        noise = np.random.default_rng(0).normal(size=(1, 1000))
        write_edf(folder / name, noise, ["F3"], 100, annotations=[(t, None, text) for t, text in marks])
    found, spec = read_manifest(str(folder)), MarkerLabels(**options)
    facts = {entry.name: measure(read(folder / entry.name)) for entry in found.entries}
    return spec.resolve()(spec, Study(), found, facts)


def onsets(labels):
    return pytest.approx([marker.onset_s for marker in labels.markers])


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [1.004, 3.0025, 3.02, 7]),
        ({"combine": "majority"}, [1.004, 3.0025]),
        ({"combine": "intersection"}, [1.004]),
        ({"combine": "intersection", "tolerance_s": 0.02}, [1.004, 3.005]),
        ({"combine": "intersection", "use": ["A", "B"]}, [1.002, 3.0025]),
        ({"use": ["C"]}, [1.008, 3.02, 7]),
    ],
)
def test_raters_are_combined(tmp_path, options, expected):
    assert onsets(labelled(tmp_path, MARKS, raters=RATERS, **options)["a.edf"]) == expected


def test_agreement_needs_different_raters_and_uses_a_marker_once():
    assert agreed({"A": [1, 1.001], "B": []}, 2, 0.008) == []
    assert agreed({"A": [1, 1.004], "B": [1.002]}, 2, 0.008) == pytest.approx([1.001])
    assert agreed({"A": [1], "B": [1.007], "C": [1.014]}, 3, 0.008) == []
    assert agreed({"A": [1, 1.01], "B": [1.007], "C": [1.014]}, 3, 0.008) == [1.01]


def test_other_annotations_are_never_kept(tmp_path):
    labels = labelled(tmp_path, [*MARKS, (12, "SPIKE_1")], raters=RATERS)["a.edf"]
    assert "smith" not in labels.model_dump_json().lower()
    assert [notice.code for notice in labels.notices] == ["similar-markers", "markers-outside"]
    with pytest.raises(InputError, match=r"marker called 'spike'.*8 texts contain") as refusal:
        labelled(tmp_path, MARKS)
    assert "smith" not in str(refusal.value).lower()


def test_a_bids_table_comes_before_the_annotations(tmp_path):
    table = "onset\ttrial_type\trater\tsnr\n2.5\tSpike.\tx\t3\n4\tblink\tx\tn/a\n6\tspike\ty\tn/a\n"
    (tmp_path / "sub-1_events.tsv").write_text(table)
    given = [(1, "spike")], "path\nsub-1_eeg.edf\n"
    (labels,) = labelled(tmp_path, *given).values()
    assert labels.notes == {"raters": {"x": [2.5], "y": [6]}, "snr": [[2.5, 3]]}
    assert onsets(*labelled(tmp_path, *given, source="annotations").values()) == [1]


def test_one_table_can_serve_the_cohort(tmp_path):
    (tmp_path / "marks.csv").write_text("Path;Onset\n./a.edf;1,5\nc.edf;2\n")
    labels = labelled(tmp_path, manifest="path,events\na.edf,marks.csv\nb.edf,marks.csv\n")
    assert onsets(labels["a.edf"]) == [1.5] and labels["b.edf"].names == {"background"}
    untyped, unclaimed = labels["a.edf"].notices
    assert untyped.code == "untyped-events" and "1 rows of marks.csv" in unclaimed.message


@pytest.mark.parametrize(
    ("table", "problem"),
    [
        ("onset\ttrial_type\n2500\tspike\n", "line 2: '2500' in column 'onset' is no time within"),
        ("when\ttrial_type\n2\tspike\n", "no column 'onset'"),
    ],
)
def test_a_faulty_table_fails_its_recording(tmp_path, table, problem):
    (tmp_path / "a_events.tsv").write_text(table)
    assert problem in labelled(tmp_path)["a.edf"].problem


@pytest.mark.parametrize("onset", ["-0.5", "n/a", "10.5"])
def test_one_mark_outside_the_recording_is_counted_and_fails_nothing(tmp_path, onset):
    (tmp_path / "a_events.tsv").write_text(f"onset\ttrial_type\n{onset}\tspike\n2\tspike\n")
    labels = labelled(tmp_path)["a.edf"]
    (notice,) = labels.notices
    assert onsets(labels) == [2] and notice.message.startswith("1 markers lie outside")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"use": ["D"]}, "no marker is by the rater 'D'"),
        ({"combine": "intersection", "tolerance_s": 0.001}, "no event was marked by 3 raters"),
    ],
)
def test_settings_that_leave_no_event_are_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        labelled(tmp_path, MARKS, raters=RATERS, **options)


def test_a_non_breaking_space_makes_no_second_rater(tmp_path):
    table = "onset\trater\n2\tDr A\n4\tDr\xa0A\n6\tDr  A\n"
    (tmp_path / "a_events.tsv").write_text(table, encoding="utf-8")
    for options in ({}, {"use": ["Dr\xa0A"]}):
        labels = labelled(tmp_path, combine="intersection", **options)["a.edf"]
        assert labels.notes["raters"] == {"Dr A": [2, 4, 6]} and onsets(labels) == [2, 4, 6]


@pytest.mark.parametrize(("column", "brief", "long"), [("duration", 0.07, 6), ("offset", 1.07, 9)])
def test_durations_in_a_table_are_not_dropped_in_silence(tmp_path, column, brief, long):
    table = f"onset\t{column}\ttrial_type\n1\t{brief}\tspike\n2\t8\tsleep\n2.5\tn/a\tspike\n"
    (tmp_path / "a_events.tsv").write_text(table)
    assert labelled(tmp_path)["a.edf"].notices == ()
    (tmp_path / "a_events.tsv").write_text(f"{table}3\t{long}\tspike\n")
    (notice,) = labelled(tmp_path)["a.edf"].notices
    assert notice.code == "durations-dropped" and "1 events last up to 6 s" in notice.message


def test_durations_of_annotations_are_not_dropped_in_silence(tmp_path):
    (tmp_path / "manifest.csv").write_text("path\na.edf\n")
    noise = np.random.default_rng(0).normal(size=(1, 9000))
    write_edf(tmp_path / "a.edf", noise, ["F3"], 100, annotations=[(10, 60, "seizure"), (0, 80, "sleep")])
    spec, facts = MarkerLabels(markers=["seizure"]), {"a.edf": measure(read(tmp_path / "a.edf"))}
    (notice,) = spec.resolve()(spec, Study(), read_manifest(str(tmp_path)), facts)["a.edf"].notices
    assert notice.code == "durations-dropped" and "1 events last up to 60 s" in notice.message
