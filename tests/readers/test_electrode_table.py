"""Numbered pins get their places from a cap's name or a table, however that is written."""

import json

import mne
import numpy as np
import pytest

from neurofold.data.manifests.positions import positions_hint
from neurofold.data.manifests.read import read_manifest
from neurofold.data.manifests.sources import content_hash, open_entry
from neurofold.data.preprocessing.channels import select
from neurofold.electrodes.names import canonical
from neurofold.electrodes.positions import CAP_10_20, position
from neurofold.errors import InputError
from neurofold.readers.electrode_table import with_positions
from neurofold.readers.formats import read
from neurofold.readers.roles import roles
from neurofold.registry.pyfunc import entries_in
from neurofold.study.load import load_study
from neurofold.study.schema import Preprocessing
from tests.quality.scalp import recording
from tests.readers.files import edf_bytes, signal

PINS = [f"E{number}" for number in range(1, 20)]
HEAD = {
    canonical(name): xyz
    for name, xyz in mne.channels.make_standard_montage("fsaverage_1020").get_positions()["ch_pos"].items()
}
RAS, ALS = np.eye(3), np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]])
SPEC = Preprocessing(channels=CAP_10_20, channel_names="scalp")


def table(path, axes=RAS, scale=1, more=()):
    places = [*zip(PINS, CAP_10_20, strict=True), *((name, name) for name in more)]
    rows = ["\t".join([pin, *map(str, scale * axes @ HEAD[name])]) for pin, name in places]
    path.write_text("\n".join(["name\tx\ty\tz", *rows, "ECG\tn/a\tn/a\tn/a"]))
    return path


def edf(path):
    path.write_bytes(edf_bytes(signal(19), PINS))
    return path


def degrees_off(source, pins=PINS, names=CAP_10_20):
    found = {role.label: role.position for role in roles(source.channels)}
    return max(
        np.degrees(np.arccos(min(found[pin] @ position(name), 1)))
        for pin, name in zip(pins, names, strict=True)
    )


def pins_of(names):
    return recording(signal(len(names)), names)


@pytest.mark.parametrize(
    ("system", "axes", "scale", "more", "fits"),
    [
        ("CapTrak", RAS, 1000, (), True),
        ("EEGLAB", ALS, 100, (), True),
        ("Other", RAS, 1, (), True),
        ("CapTrak", ALS, 1, ("Fpz", "Oz", "Cz", "C3"), True),
        ("CapTrak", ALS, 1, (), False),
    ],
)
def test_bids_table_is_found_in_any_unit_and_system(tmp_path, system, axes, scale, more, fits):
    table(tmp_path / "sub-01_space-Any_electrodes.tsv", axes, scale, more)
    (tmp_path / "sub-01_space-Any_coordsystem.json").write_text(json.dumps({"EEGCoordinateSystem": system}))
    assert (degrees_off(read(edf(tmp_path / "sub-01_task-rest_eeg.edf"))) < 6) == fits


@pytest.mark.parametrize(
    ("cap", "names", "chart", "limit"),
    [
        (
            "BioSemi 128",
            [f"{b}{n}" for b in "ABCD" for n in range(1, 33)],
            {"A1": "Cz", "D23": "T7", "C17": "Fpz"},
            1,
        ),
        (
            "egi-129",
            [*(f"E{n}" for n in range(1, 129)), "VREF"],
            {"VREF": "Cz", "E36": "C3", "E70": "O1", "E9": "Fp2"},
            8,
        ),
        ("GSN-HydroCel-256", [f"EEG {n:03}" for n in range(1, 258)], {"EEG 257": "Cz", "EEG 069": "T7"}, 8),
    ],
    ids=["biosemi", "egi", "numbers"],
)
def test_a_caps_pins_lie_where_its_makers_chart_has_them(cap, names, chart, limit):
    assert "--positions" in select(pins_of(names).channels, SPEC).problem
    placed = with_positions(pins_of(names), positions_hint(cap))
    assert degrees_off(placed, chart, chart.values()) < limit
    assert not select(placed.channels, SPEC).problem


def test_biosemis_small_caps_are_standard_electrodes():
    source = pins_of([*(f"A{number}" for number in range(1, 33)), "EXG1"])
    selection = select(with_positions(source, "biosemi32").channels, SPEC)
    assert (selection.rows[0], selection.rows[CAP_10_20.index("Cz")], selection.repair.causes) == (0, 31, {})
    with pytest.raises(InputError, match="no pins A17"):
        with_positions(source, "biosemi16")


def test_a_manifest_and_a_study_name_a_table_beside_them(tmp_path):
    edf(tmp_path / "a.edf"), table(tmp_path / "cap.tsv")
    (tmp_path / "manifest.csv").write_text("path,subject,label,positions\na.edf,a,ill,cap.tsv\n")
    (entry,) = read_manifest(str(tmp_path)).entries
    with open_entry(entry) as source:
        assert degrees_off(source) < 6
    before = content_hash(entry)
    table(tmp_path / "a_electrodes.tsv")
    assert content_hash(entry) != before
    for given, meant in ("cap.tsv", str(tmp_path / "cap.tsv")), ("biosemi64", "biosemi64"):
        (tmp_path / "study.yaml").write_text(f"extends: eeg\ndata: {{positions: {given}}}")
        assert load_study(str(tmp_path / "study.yaml")).data.positions == meant


def test_a_bad_table_is_an_error_only_if_it_was_asked_for(tmp_path):
    path = tmp_path / "a_electrodes.tsv"
    path.write_text("name\tx\ty\tz\n" + "".join(f"E{n}\t{n}\t{n % 3}\t0\n" for n in range(1, 20)))
    assert [notice.code for notice in read(edf(tmp_path / "a.edf")).notices] == ["positions-unusable"]
    with pytest.raises(InputError, match="lie in a plane"):
        positions_hint(str(path))
    with pytest.raises(InputError, match=r"nor a known cap.*biosemi64"):
        positions_hint("biosemi65")


def test_a_request_names_a_cap_and_sends_a_table_but_names_no_path(tmp_path):
    files = [edf(tmp_path / "a.edf"), table(tmp_path / "a_electrodes.tsv")]
    rows = [{"name": file.name, "content": file.read_bytes()} for file in files]
    (tmp_path / "sent").mkdir()
    (entry,) = entries_in(rows, tmp_path / "sent")
    with open_entry(entry) as source:
        assert degrees_off(source) < 6
    with pytest.raises(InputError, match="no known cap"):
        entries_in([rows[0] | {"positions": str(files[1])}], tmp_path)
