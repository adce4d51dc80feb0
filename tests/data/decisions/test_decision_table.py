"""The table on disk, as writers, spreadsheets and Git leave it."""

import csv
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from neurofold.data.decisions import table
from neurofold.data.decisions.row import Decision, Item
from neurofold.data.decisions.standing import by_reader
from neurofold.errors import InputError
from neurofold.readers.formats import recordings_in
from neurofold.readers.tables.marks import holds_marks

LABEL = Item("007.edf", "label", "1-2")
MARK = Item("b, ü.edf", "mark", "event", "Fp1", 1.25, 4000.125)
ROWS = [
    Decision(LABEL, "relabel", "=Zoë", "007", "123456789e12", "label", "TRUE", note='-"so", n/a', blind=True),
    Decision(MARK, "move", "N/A", "MAR1", new_start_s=1.5, new_stop_s=5, reason="random", model="m/1"),
]


@pytest.fixture
def path(tmp_path):
    table.append(str(tmp_path / "manifest.decisions.csv"), *ROWS)
    return tmp_path / "manifest.decisions.csv"


def test_each_cohort_has_a_table_of_its_own(tmp_path):
    assert table.place(str(tmp_path)) == str(tmp_path / "folder.decisions.csv")
    (tmp_path / "manifest.csv").touch()
    names = [Path(table.place(str(tmp_path / name))).name for name in ("", "manifest.csv", "a.csv", "a.xlsx")]
    assert names == [f"{stem}.decisions.csv" for stem in ("manifest", "manifest", "a", "a.xlsx")]
    assert table.place(str(tmp_path), "readers/mine.csv") == str(tmp_path / "readers/mine.csv")


def test_it_is_neither_a_recording_nor_a_table_of_marks(path):
    assert recordings_in(path.parent) == [] and not holds_marks(path)


def test_text_stays_text_in_a_spreadsheet_and_comes_back_as_it_was(path):
    first, second = csv.DictReader(path.read_text(encoding="utf-8").splitlines())
    shown = [first[name] for name in ("reader", "subject", "label", "new_label", "note")]
    assert all(cell.startswith("'") for cell in [*shown, second["subject"]])
    assert table.read(str(path)) == ROWS


def test_a_line_that_was_cut_anywhere_costs_only_itself(path):
    whole = path.read_bytes()
    for end in range(whole.index(b"\n", whole.index(b"\n") + 1) + 1, len(whole) - 1, 3):
        path.write_bytes(whole[:end])
        assert table.read(str(path)) == ROWS[:1]
    for end in (len(whole) - 1, whole.rindex("ü".encode()) + 1):
        path.write_bytes(whole[:end])
        table.append(str(path), ROWS[1])
        assert table.read(str(path)) == ROWS


@pytest.mark.parametrize("end", [b"\r", b"\r\n"])
def test_other_line_ends_lose_nothing(path, end):
    path.write_bytes(path.read_bytes().replace(b"\n", end).rstrip())
    assert table.read(str(path)) == ROWS


def test_it_can_be_added_to_after_a_german_spreadsheet_sorted_and_saved_it(path):
    header, *rows = csv.reader(path.read_text(encoding="utf-8").splitlines())
    rows[1][6:8], rows[1][11] = ["1,25", "4000,125"], "1,5"
    with path.open("w", encoding="cp1252", newline="") as file:
        csv.writer(file, delimiter=";").writerows([["mine", *header], ["", *rows[1]], ["keep", *rows[0]]])
    assert table.read(str(path)) == ROWS
    table.append(str(path), new := Decision(LABEL, "undo", "=Zoë"))
    assert table.read(str(path)) == [*ROWS, new] and "keep" in path.read_text(encoding="utf-8")
    assert list(by_reader(table.read(str(path)))) == ["N/A"]


@pytest.mark.parametrize("how", [["--union"], []])
def test_both_sides_of_a_merge_in_git_count(path, how):
    ours, theirs = (path.with_name(name) for name in ("ours.csv", "theirs.csv"))
    added = [Decision(LABEL, "accept", reader) for reader in "ABC"]
    table.append(str(ours), *ROWS, added[0], added[2])
    table.append(str(theirs), *ROWS, added[1], added[2])
    subprocess.run(["git", "merge-file", *how, "-L", "HEAD", ours, path, theirs], check=False)
    assert table.read(str(ours)) == [*ROWS, *added]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (",move,", ",mvoe,", "line 3: 'mvoe' in column 'action'"),
        (",1.5,5,", ",6,5,", "line 3: '5' in column 'new_stop_s'"),
        (",1.25,", ",soon,", "line 3: 'soon' in column 'start_s'"),
        (",,,,1\n", ",,,,2\n", "line 3: '2' in column 'format'"),
        ("reader,", "who,", "no column 'reader'"),
    ],
)
def test_a_faulty_edit_is_named(path, old, new, cause):
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=f"manifest.decisions.csv.*{cause}"):
        table.read(str(path))


def test_a_row_that_could_not_be_read_is_not_stored(path):
    with pytest.raises(InputError, match="new_label is blank"):
        table.append(str(path), replace(ROWS[0], new_label=" "))
    assert table.read(str(path)) == ROWS


def test_two_processes_lose_no_row(tmp_path):
    location = str(tmp_path / "t.csv")
    code = (
        "import sys; from neurofold.data.decisions.table import *; print(flush=True)\n"
        "for n in range(40): append(sys.argv[1], Decision(Item(f'r{n}', 'quality'), 'accept', 'A'))"
    )
    with subprocess.Popen([sys.executable, "-c", code, location], stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        for number in range(20):
            table.append(location, Decision(Item(f"r{number}", "quality"), "accept", "B"))
    assert {name: len(own) for name, own in by_reader(table.read(location)).items()} == {"A": 40, "B": 20}
