"""No row vanishes in silence, and no stand-in for a missing value becomes a name."""

import numpy as np
import openpyxl
import pytest

from neurofold.data.manifests.inputs import entries_of
from neurofold.data.manifests.read import read_manifest
from neurofold.data.manifests.target_column import labelled_by
from neurofold.errors import InputError
from neurofold.readers.formats import read
from neurofold.readers.mrs import spectrum_table
from neurofold.readers.recording import Hints
from neurofold.readers.tables.table import read_table
from tests.readers.files import samples_of, write

HEADER = ["path", "subject", "label", "notes"]
ERRORS = (
    *(
        "#N/A",
        "#DIV/0!",
        "#VALUE!",
        "#REF!",
        "#NAME?",
        "#NUM!",
        "#NULL!",
        "#SPILL!",
        "#GETTING_DATA",
        "#####",
    ),
    *(
        "#NV",
        "#WERT!",
        "#¡VALOR!",
        "#¿NOMBRE?",
        "#N/D",
        "#N/B",
        "#\u041d/\u0414",
        "#ДЕЛ/0!",
        "#YOK",
        "Err:502",
        "Fehler:522",
    ),
)


def rows(count=8):
    return [[f"r{i}.edf", f"s{i}", ("adhd", "control")[i % 2], ""] for i in range(count)]


def saved(path, body, separator=","):
    return str(write(path, "".join(separator.join(row) + "\n" for row in body)))


def book(path, *sheets):
    workbook = openpyxl.Workbook(write_only=True)
    for body in sheets:
        sheet = workbook.create_sheet()
        for row in body:
            sheet.append(row)
    workbook.save(path)
    return str(path)


@pytest.mark.parametrize("separator", [",", ";", "\t", ", "])
@pytest.mark.parametrize("column", [0, 2, 3])
@pytest.mark.parametrize(("closing", "later"), [('"', 3), ('"', 6), ('a 5" lesion', 7), ("", 7)])
def test_a_typed_quotation_mark_is_named_with_its_line(tmp_path, separator, column, closing, later):
    body = rows()
    body[2][column], body[later][column] = '"', closing
    path = saved(tmp_path / "cohort.csv", [HEADER, *body], separator)
    for reading in (read_manifest, lambda location: entries_of(location, Hints())):
        with pytest.raises(InputError, match=r"quotation mark .* from line 4 on"):
            reading(path)


@pytest.mark.parametrize(
    "note", ['"moved, slept, woke,\nate, and left"', '"a ""big"" one\n\nthen none"', '5" wide']
)
def test_a_note_of_several_lines_is_one_cell(tmp_path, note):
    body = rows()
    body[2][3] = body[5][3] = note
    assert len(read_manifest(saved(tmp_path / "a.csv", [HEADER, *body])).entries) == 8


def test_a_header_that_was_sorted_in_among_the_rows(tmp_path):
    with pytest.raises(InputError, match=r"line 1 looks like a row .* above the header on line 3"):
        read_manifest(saved(tmp_path / "a.csv", [*rows()[:2], HEADER, *rows()[2:]]))
    title = ["Cohort", "spring 2021", "version 2"]
    assert len(read_manifest(saved(tmp_path / "a.csv", [title, HEADER, *rows()])).entries) == 8


def test_a_second_sheet_of_rows_is_named(tmp_path):
    manifest = read_manifest(
        book(tmp_path / "a.xlsx", [HEADER, *rows()[:4]], [["Notes"]], [HEADER, *rows()[4:]])
    )
    (notice,) = manifest.notices
    assert notice.code == "sheets-left-out"
    assert "and not Sheet2." in notice.message


@pytest.mark.parametrize("save", [saved, book])
def test_an_error_value_is_blank_in_every_column(tmp_path, save):
    body = [[f"r{i}.edf", f"s{i}", *[error] * 6] for i, error in enumerate(ERRORS)]
    header = [*HEADER, "rate", "unit", "start", "split"]
    manifest = read_manifest(save(tmp_path / ("a.csv" if save is saved else "a.xlsx"), [header, *body]))
    found = [(e.label, e.columns, e.hints, e.start, e.split) for e in manifest.entries]
    assert found == [(None, {"notes": ""}, Hints(), None, None)] * len(ERRORS)
    assert "#N/A on line 2 in 'label'" in manifest.notices[0].message


@pytest.mark.parametrize("column", ["label", "grade"])
def test_what_is_a_class(tmp_path, column):
    def labels(*cells):
        body = [["path", column], *([f"r{i}.edf", cell] for i, cell in enumerate(cells))]
        manifest = labelled_by(read_manifest(saved(tmp_path / "a.csv", body)), column)
        return [entry.label for entry in manifest.entries]

    assert labels("n/a", "NA", "NaN", "NULL", "-", "?", '""""', "#N/A") == [None] * 8
    assert labels("none", "+", "-", "#1", "#A") == ["none", "+", "-", "#1", "#A"]


def test_a_subject_may_be_called_na_but_not_by_an_error(tmp_path):
    body = rows()
    body[0][1] = "NA"
    assert read_manifest(saved(tmp_path / "a.csv", [HEADER, *body])).entries[0].subject == "NA"
    body[1][1] = "#REF!"
    with pytest.raises(InputError, match="line 3: '#REF!' in column 'subject'"):
        read_manifest(saved(tmp_path / "a.csv", [HEADER, *body]))


@pytest.mark.parametrize("row", [0, 5])
@pytest.mark.parametrize("error", ["#NV", "#¡VALOR!", "#DIV/0!", "####", "Err:502"])
def test_a_sample_of_error_values_keeps_its_place(tmp_path, error, row):
    values = np.sin(np.arange(40.0)).round(3).reshape(20, 2)
    body = values.astype(str).tolist()
    body[row], values[row] = [error, error], np.nan
    saved(tmp_path / "a.csv", [["####"], ["# a comment"], ["Fz", "Cz"], *body], ";")
    recording = read(tmp_path / "a.csv", Hints(100))
    assert [channel.name for channel in recording.channels] == ["Fz", "Cz"]
    np.testing.assert_allclose(samples_of(recording), values.T, atol=1e-6)


def spectra(tmp_path, place, header, before=("age", "50.5")):
    names = [f"{ppm:.3f}" for ppm in np.linspace(4.233, 0.493, 30)]
    names[place] = header or names[place]
    body = [[f"s{i}", "a", before[1], *(f"{v:.3f}" for v in np.sin(i + np.arange(30) / 3))] for i in range(6)]
    saved(tmp_path / "a.csv", [["subject", "label", before[0], *names], *body])
    return spectrum_table.read(tmp_path / "a.csv")[0]


@pytest.mark.parametrize("place", [0, -1])
@pytest.mark.parametrize(
    "header", ["4.2x3", "O.493", "4..233", "#REF!", "NaN", " ", "Apr-23", "4233", "4.233.1"]
)
def test_a_broken_header_at_either_end_of_the_spectra(tmp_path, place, header):
    with pytest.raises(InputError, match=r"ppm|but the header has"):
        spectra(tmp_path, place, header)


def test_a_point_under_a_word_is_pointed_out_and_other_columns_are_not(tmp_path):
    assert [notice.code for notice in spectra(tmp_path, -1, "last").notices] == ["point-left-out"]
    for before in [("age", "50.5"), ("", "3"), ("b0", "7.05"), ("date", "13.04.2021")]:
        found = spectra(tmp_path, 0, None, before)
        assert (len(found.ppm), found.notices) == (30, ())


def test_a_few_words_of_another_code_page_are_never_garbled_in_silence(tmp_path):
    body = rows(400)
    body[130][2] = "глиома"
    text = "".join(",".join(row) + "\n" for row in [HEADER, *body])
    assert read_table(write(tmp_path / "a.csv", text)).notices == ()
    (notice,) = read_manifest(str(write(tmp_path / "a.csv", text.encode("cp1251")))).notices
    assert "'ãëèîìà' on line 132" in notice.message
    assert "save it as UTF-8" in notice.message


def test_utf8_with_a_stray_byte_shows_what_became_of_its_letters(tmp_path):
    raw = "path,label\na.edf,Köln\n".encode() + b"b.edf,gli\xf3ma\n"
    (notice,) = read_table(write(tmp_path / "a.csv", raw)).notices
    assert "a.csv is not UTF-8" in notice.message and "'KÃ¶ln' on line 2" in notice.message
