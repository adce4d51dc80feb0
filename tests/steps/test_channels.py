"""Which channels a cohort is trained on, from files with the traits of real exports."""

import json

import edfio
import numpy as np
import pytest

from neurofold.cli.results import print_channels
from neurofold.data.preprocessing.channels import as_trained
from neurofold.data.preprocessing.segments import stream
from neurofold.data.validation.facts import measure
from neurofold.data.validation.rules import broken
from neurofold.electrodes.positions import CAP_10_20
from neurofold.errors import InputError
from neurofold.readers.formats import read
from neurofold.readers.summary import summarise
from neurofold.steps.predict import predict
from neurofold.steps.run import run
from neurofold.steps.validate import validate
from neurofold.study.load import changed, load_study
from neurofold.study.schema import Preprocessing

RATE_HZ, SAMPLES = 100, 1000
DEPTH = [f"{shaft}{number}" for shaft in "TP" for number in range(1, 9)]
PINS = [f"{bank}{number}" for bank in "ABCD" for number in range(1, 33)]
TWO_VALUES_AT_12_V = np.where(np.arange(SAMPLES) % 500 < 5, -11.5e3, -12e3)


def write(path, names, seed=0, unit="uV", change=None):
    """Noise, but for the rows that `change` gives. Large values are millivolts."""
    values = np.random.default_rng(seed).normal(0, 20, (len(names), SAMPLES))
    for row, new in (change(values) if change else {}).items():
        values[row] = new
    signals = [
        edfio.EdfSignal(row, RATE_HZ, label=name, physical_dimension=unit, physical_range=(-200, 200))
        if np.abs(row).max() < 200
        else edfio.EdfSignal(row, RATE_HZ, label=name, physical_dimension="mV")
        for name, row in zip(names, values, strict=True)
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf(signals).write(path)
    return values


def study_of(folder, **keys):
    changes = {"data.path": str(folder), "compute.backend": "inline", "folds.k": 2, "name": "channels"}
    return changed(load_study("eeg"), changes | {f"preprocessing.{key}": v for key, v in keys.items()})


def cohort(folder, names, change=None, subjects=6):
    for n in range(subjects):
        write(folder / f"s{n}.edf", names, n, change=change)
    rows = "".join(f"s{n}.edf,{n},{('control', 'patient')[n % 2]}\n" for n in range(subjects))
    (folder / "manifest.csv").write_text(f"path,subject,label\n{rows}")


def bids(folder, names, unit="uV", kind="eeg"):
    for n in range(6):
        write(folder / f"sub-{n}/ses-a/{kind}/sub-{n}_ses-a_task-rest_{kind}.edf", names, n, unit)
    rows = "".join(f"sub-{n}\t{('control', 'patient')[n % 2]}\n" for n in range(6))
    (folder / "participants.tsv").write_text(f"participant_id\tgroup\n{rows}")


def table(path, *rows, header="name type units status"):
    path.write_text("".join("\t".join(row.split()) + "\n" for row in (header, *rows)))


def windows(path, spec):
    (block,) = stream(read(path), spec, "file", views=False)
    return dict(zip(block.channels, block.windows[0], strict=True))


@pytest.fixture
def channels(tmp_path, workspace):
    return lambda **keys: validate(study_of(tmp_path, **keys), workspace).to_json()["channels"]


def test_a_declared_type_decides_before_the_name(tmp_path, channels, workspace):
    bids(tmp_path, ["EEG001", "LOC", "EEG061", "Fp1", "EEG002"])
    rows = [
        "EEG001 EEG uV good",
        "loc EEG uV good",
        "EEG061 HEOG uV good",
        "Fp1 MISC uV n/a",
        "EEG002 EEG uV bad",
    ]
    table(tmp_path / "channels.tsv", *rows)
    found = channels()
    assert found["used"] == ["EEG001", "LOC"]
    assert found["unused"] == {
        "EEG061": "declared as HEOG",
        "Fp1": "declared as MISC",
        "EEG002": "marked as bad",
    }
    notices = {notice.code: notice.message for notice in validate(study_of(tmp_path), workspace).notices}
    assert "LOC (declared as EEG, but named as another kind of signal)" in notices["channels-doubtful"]
    overruled = channels(channel_types={"fp?": "eeg", "EEG002": "good", "LOC": "eog"})
    assert overruled["used"] == ["EEG001", "EEG002", "Fp1"]
    assert channels(channels=["EEG061"])["unused"]["EEG001"] == "not listed in preprocessing.channels"


def test_the_nearest_table_that_applies_is_inherited(tmp_path):
    root = tmp_path / "study"
    bids(root, ["C3"], unit="")
    path = root / "sub-0/ses-a/eeg/sub-0_ses-a_task-rest_eeg.edf"

    def amplitude():
        return measure(read(path)).channels[0].std

    table(tmp_path / "task-rest_channels.tsv", "C3 EEG V good")  # Above the dataset.
    table(root / "task-other_channels.tsv", "C3 EEG V good")
    table(root / "sub-0/sub-0_ses-b_channels.tsv", "C3 EEG V good")
    plain = amplitude()
    assert plain == pytest.approx(20, rel=0.1)
    for name, unit, scale in [
        ("task-rest", "mV", 1e3),
        ("sub-0/sub-0", "nV", 1e-3),
        ("sub-0/ses-a/sub-0_task-rest", "V", 1e6),
        ("sub-0/ses-a/eeg/sub-0_ses-a", "uV", 1),
    ]:
        table(root / f"{name}_channels.tsv", f"C3 EEG {unit} good")
        assert amplitude() == pytest.approx(plain * scale, rel=1e-4)
    table(path.with_name("sub-0_task-rest_channels.tsv"), "C3 EEG mV good")
    with pytest.raises(InputError, match=r"both .* apply"):
        read(path)


def test_the_manifests_folder_declares_types_for_all(tmp_path, channels):
    cohort(tmp_path, ["T7", "P7", "ch3"])
    (tmp_path / "channels.csv").write_text("Channel;Type\nT7;SEEG.\nP7;Depth electrode\nch3;ECG\n")
    found = channels()
    assert (found["used"], list(found["unused"])) == (["P7", "T7"], ["ch3"])
    (tmp_path / "channels.csv").write_text("subject,channel,type\n0,ch3,ECG\n1,ch3,EEG\n")
    with pytest.raises(InputError, match=r"line 3.*has the types ecg and eeg"):
        channels()


@pytest.mark.parametrize("name", ["POL $A1", "ch5"])
def test_two_values_at_12_volts_are_no_eeg(tmp_path, channels, name):
    cohort(tmp_path, ["EEG C3-Ref", "EEG C4-Ref", name], lambda _: {2: TWO_VALUES_AT_12_V})
    found = channels()
    assert (found["used"], list(found["unused"])) == (["C3", "C4"], [name])
    assert "$" in name or found["unused"][name] == "takes only 2 values and lies at -12 V"


def test_contacts_keep_their_own_names_and_samples(tmp_path, workspace):
    cohort(tmp_path, DEPTH)
    values = write(tmp_path / "s0.edf", DEPTH)
    found = validate(study_of(tmp_path, signal=[], rate_hz=RATE_HZ), workspace)
    assert found.channels.used == sorted(DEPTH) and not found.channels.unused
    spec = found.study.preprocessing
    given = windows(tmp_path / "s0.edf", spec)
    np.testing.assert_allclose([given[name] for name in DEPTH], values[:, :400], atol=0.01)
    pairs = changed(found.study, {"preprocessing.signal": [{"name": "bipolar", "pairs": ["T7-T8", "T3-T4"]}]})
    given = windows(tmp_path / "s0.edf", pairs.preprocessing)
    np.testing.assert_allclose(given["T7-T8"], (values[6] - values[7])[:400], atol=0.02)
    write(tmp_path / "short.edf", [name for name in DEPTH if name != "T7"])
    assert broken(measure(read(tmp_path / "short.edf")), found.study)[0][1] == "lacks the channels T7"


def test_a_repeated_channel_counts_once_and_two_signals_of_one_name_not_at_all(tmp_path, workspace, capsys):
    names = ["FP1-F7", "-", "T8-P8", "-", "T8-P8", "P8-O2", "P8-O2"]
    cohort(tmp_path, names, lambda values: {1: 0, 3: 0, 4: values[2]})
    found = validate(study_of(tmp_path), workspace)
    assert list(windows(tmp_path / "s0.edf", found.study.preprocessing)) == ["Fp1-F7", "T4-T6"]
    print_channels(found.to_json()["channels"])
    assert capsys.readouterr().out.splitlines() == [
        "Channels used (2): Fp1-F7, T4-T6 (from T8-P8)",
        "Left out, a placeholder without a name: -",
        "Left out, repeats T8-P8 sample for sample: T8-P8 (repeat)",
        "Left out, different signals share this name: P8-O2",
    ]
    assert "P8-O2" in next(n.message for n in found.notices if n.code == "channels-left-out")


def test_pins_are_not_taken_for_electrodes(tmp_path, workspace, channels):
    cohort(tmp_path, PINS)
    shown = summarise(read(tmp_path / "s0.edf"))["channels"]
    assert {(one["eeg"], one["site"], one["electrode"]) for one in shown} == {(True, "pin", None)}
    assert channels()["used"] == sorted(PINS)
    placed = changed(study_of(tmp_path, channels=["C3", "C4"]), {"data.positions": "biosemi128"})
    estimated = validate(placed, workspace).to_json()["channels"]["interpolated"]
    assert estimated["s0.edf"] == {"C3": "missing", "C4": "missing"}
    with pytest.raises(InputError, match=r"its C3, C4 are numbered contacts or pins.*data.positions"):
        channels(channels=["C3", "C4"])
    assert channels(channels=["C3", "C4"], channel_names="own")["used"] == ["C3", "C4"]


def test_a_dead_contact_is_left_out_where_each_is_scored_alone(tmp_path, workspace):
    cohort(tmp_path, DEPTH)
    write(tmp_path / "s1.edf", DEPTH, 1, change=lambda _: {6: 0})
    found = validate(study_of(tmp_path, per_channel=True), workspace)
    assert found.channels.unused == {"T7 (in s1.edf)": "mostly flat"} and len(found.members) == 6
    (block,) = stream(read(tmp_path / "s1.edf"), found.study.preprocessing, "file", views=False)
    assert set(block.index["channel"]) == set(DEPTH) - {"T7"} and not block.dropped
    assert [message for _, message in broken(found.members[1].facts, found.study)] == [
        "was scored without T7 (mostly flat)"
    ]


def test_a_stored_study_without_the_key_finds_its_channels_by_each_name_alone(tmp_path):
    values = write(tmp_path / "a.edf", [*(f"P{number}" for number in range(1, 11)), "COUNTER", "LOC1"])
    listed = Preprocessing(channels=("COUNTER", "P1", "T5"), rate_hz=RATE_HZ)
    np.testing.assert_allclose(
        list(windows(tmp_path / "a.edf", listed).values()), values[[10, 0, 6], :400], atol=0.01
    )
    assert len(windows(tmp_path / "a.edf", Preprocessing(channels="all", rate_hz=RATE_HZ))) == 11


def test_interpolation_gives_what_mne_gives(tmp_path):
    import mne

    names = [name for name in CAP_10_20 if name != "O2"]
    values = write(tmp_path / "a.edf", names, change=lambda _: {names.index("C3"): 0})
    spec = Preprocessing(channels=CAP_10_20, channel_names="scalp", interpolate=2, rate_hz=RATE_HZ)
    info = mne.create_info([*names, "O2"], RATE_HZ, "eeg").set_montage("colin27_1020")
    info["bads"] = ["C3", "O2"]
    expected = (
        mne.io.RawArray(np.vstack([values, values[:1]]), info).interpolate_bads().get_data(list(CAP_10_20))
    )
    np.testing.assert_allclose(list(windows(tmp_path / "a.edf", spec).values()), expected[:, :400], atol=0.02)
    write(tmp_path / "a.edf", names, change=lambda _: {names.index("C3"): 0, names.index("O1"): 0})
    with pytest.raises(InputError, match=r"more bad electrodes \(C3, O1\)"):
        windows(tmp_path / "a.edf", spec.model_copy(update={"interpolate": 1}))
    write(tmp_path / "few.edf", ["Fp1", "Fp2", "Cz"])
    with pytest.raises(InputError, match="only 3 good scalp electrodes"):
        windows(tmp_path / "few.edf", spec.model_copy(update={"channels": ("Cz", "O1")}))


def test_every_electrode_that_may_be_interpolated_has_a_position():
    from neurofold.electrodes.interpolation import spline_weights
    from neurofold.electrodes.names import ROWS, canonical, exists

    names = {canonical(f"{row}{place}") for row in [*ROWS, *"AMNI"] for place in ["z", *range(1, 11)]}
    wanted = tuple(sorted(name for name in names - set(CAP_10_20) if exists(name)))
    assert len(wanted) > 60
    np.testing.assert_allclose(spline_weights(CAP_10_20, wanted).sum(axis=1), 1, atol=1e-6)


def test_a_dead_electrode_is_named_or_else_interpolated_counted_and_warned_of(tmp_path, workspace):
    names = [*CAP_10_20, "ECG"]
    cohort(tmp_path, names, subjects=10)
    write(tmp_path / "s1.edf", names, 1, change=lambda _: {names.index("Fz"): 0})
    with pytest.raises(InputError, match=r"s1.edf: is flat.*, in Fz\n.*preprocessing.interpolate"):
        validate(study_of(tmp_path, clean="never"), workspace)
    quick = {"model": "compact", "training.epochs": 1, "evaluation.analyses": [], "evaluation.resamples": 0}
    study = changed(study_of(tmp_path, interpolate=1, segment=[]), quick)
    result = run(study, workspace)
    prepared = result.evaluation.training.prepared
    assert json.dumps(prepared.cohort.channels.interpolated) == '{"s1.edf": {"Fz": "mostly flat"}}'
    assert not prepared.summaries["s1.edf"].dropped
    assert (
        "1 electrodes of 1 recordings were interpolated: Fz in s1.edf" in result.evaluation.report.read_text()
    )
    write(tmp_path / "new.edf", [name for name in names if name != "O1"], 99)
    (answer,) = predict("channels/1", [tmp_path / "new.edf"], workspace).diagnoses
    assert answer.label and any("O1 (missing) interpolated" in notice.message for notice in answer.notices)


def test_the_channels_of_an_intracranial_file_are_contacts_without_a_table(tmp_path):
    write(path := tmp_path / "sub-1_task-rest_ieeg.edf", ["T3", "T7", "Cz", "ECG"])
    shown = [(one["electrode"], one["site"]) for one in summarise(read(path))["channels"] if one["eeg"]]
    assert shown == [("T3", "contact"), ("T7", "contact"), ("Cz", "scalp")]


@pytest.mark.parametrize("container", ["edf", "csv"])
def test_emotivs_exports_give_five_electrodes(tmp_path, container):
    electrodes = ["AF3", "T7", "Pz", "T8", "AF4"]
    names = ["COUNTER", "INTERPOLATED", *electrodes, "RAW_CQ", "GYROX", *(f"CQ_{one}" for one in electrodes)]
    values = write(tmp_path / "a.edf", names, change=lambda _: {0: np.arange(SAMPLES) % 129, 1: 0})
    top = f"title:x, sampling:100, labels:{' '.join(names)}, chan:{len(names)}, units:emotiv"
    np.savetxt(tmp_path / "a.csv", values.T, "%.3f", ",", header=top, comments="")
    shown = summarise(read(tmp_path / f"a.{container}"))["channels"]
    assert [one["name"] for one in shown if one["eeg"]] == electrodes


@pytest.mark.parametrize(
    ("top", "listed"),
    [
        ("sampling:100, labels:COUNTER AF3 T7 lsl_clock", ("ch2", "ch3")),
        ("Counter,AF3,T7,OriginalTimestamp", ("T3", "OriginalTimestamp")),
    ],
)
def test_a_stored_study_finds_a_tables_columns_under_their_former_names(tmp_path, top, listed):
    times = np.arange(SAMPLES)
    values = np.array([times % 129, *np.random.default_rng(0).normal(0, 20, (2, SAMPLES)), times / RATE_HZ])
    np.savetxt(tmp_path / "a.csv", values.T, "%.3f", ",", header=top, comments="")
    recording, spec = read(tmp_path / "a.csv"), Preprocessing(channels=listed, rate_hz=RATE_HZ)
    assert [channel.name for channel in recording.channels] == ["AF3", "T7"]
    (block,) = stream(as_trained(recording, spec), spec, "file", views=False)
    np.testing.assert_allclose(block.windows[0], values[2:, :400], atol=0.01)
    assert as_trained(recording, spec.model_copy(update={"channel_names": "scalp"})) is recording


@pytest.mark.parametrize(("first", "reason"), [("AgAgCl electrode", "declared as ECG"), ("ECG", None)])
def test_a_transducer_declares_a_type_unless_all_have_the_same(tmp_path, first, reason):
    signals = [
        edfio.EdfSignal(np.sin(np.arange(SAMPLES)) * n, RATE_HZ, label=f"ch{n}", transducer_type=text)
        for n, text in enumerate([first, "ECG"], 1)
    ]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    assert [one["reason"] for one in summarise(read(tmp_path / "a.edf"))["channels"]] == [None, reason]
