import gzip
from datetime import datetime

import numpy as np
import openpyxl
import pytest

from neurofold.errors import InputError
from neurofold.readers.limits import MAX_TABLE_ROWS
from neurofold.readers.tables.table import read_table
from tests.readers.files import write

CLEAN = "subject,rate\n007,173.61\n7,256\nNA,\n"
FORMS = {
    "a.csv": CLEAN,
    "semicolons.csv": "subject;rate\n007;173,61\n7;256\nNA;\n",
    "excel.csv": "sep=;\r\nsubject;rate;;\r\n007;173,61;;\r\n7;256;;\r\nNA;;;\r\n;;;\r\n".encode("utf-16"),
    "quoted.csv": '"subject", "rate"\n"007", "173,61"\n"7","256"\n"NA",""',
    "tabs.tsv": CLEAN.replace(",", "\t"),
    "title.csv": "Cohort A, spring 2021\n\n Subject ,RATE\u00a0\n\n 007 ,173.61\n7,256\nNA\n\n",
    "joined.csv": "subject,rate\n007,173.61\n\ufeffsubject,rate\n7,256\nNA,n/a\n",
    "a.csv.gz": gzip.compress(CLEAN.encode()),
}


def assert_clean(table):
    assert table.columns == ("subject", "rate")
    assert table.text("subject") == ["007", "7", "NA"]
    np.testing.assert_array_equal(table.numbers("rate"), [173.61, 256, np.nan])


@pytest.mark.parametrize("name", FORMS)
def test_every_form_reads_as_the_clean_one(tmp_path, name):
    assert_clean(read_table(write(tmp_path / name, FORMS[name]), ["subject"]))


def test_xlsx_with_notes_a_title_and_formatted_zeros(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet()
    for row in [["Cohort"], [], ["Subject", "Rate"], [7, 173.61], [7, 256.0], ["NA"]]:
        sheet.append(row)
    sheet["A4"].number_format = "000"
    book.save(tmp_path / "a.xlsx")
    assert_clean(read_table(tmp_path / "a.xlsx", ["subject"]))


def column(tmp_path, *cells):
    return read_table(write(tmp_path / "a.tsv", "id\tx\n" + "".join(f"a\t{cell}\n" for cell in cells)))


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1,234", "0.5"], [1234, 0.5]),
        (["1.234,5", "2.000"], [1234.5, 2000]),
        (["1\u202f234.5", "\u22122e3"], [1234.5, -2000]),
    ],
)
def test_a_column_settles_its_own_decimal_mark(tmp_path, cells, values):
    assert column(tmp_path, *cells).numbers("x").tolist() == values


@pytest.mark.parametrize(
    ("cell", "cause"), [("1,234", "decimal or a thousand"), ("fast", "not a"), ("1_0", "not a")]
)
def test_a_bad_number_is_named_with_its_line(tmp_path, cell, cause):
    with pytest.raises(InputError, match=f"line 3: '{cell}' in column 'x' .*{cause}"):
        column(tmp_path, "5", cell).numbers("x")


@pytest.mark.parametrize(
    ("cells", "order"),
    [
        (["2021-04-03 14:30"], None),
        (["2021-04-03T16:30:00+02:00"], None),
        (["2021/4/3 14:30:00"], None),
        (["3 April 2021 14:30"], None),
        (["03.04.2021 14:30", "13.04.2021"], None),
        (["4/3/21 2:30 PM", "4/13/21"], None),
        (["03/04/2021 14:30"], "dmy"),
        (["04/03/2021 14:30"], "mdy"),
    ],
)
def test_dates(tmp_path, cells, order):
    times = column(tmp_path, *cells, "").datetimes("x", order)
    assert (times[0], times[-1]) == (datetime(2021, 4, 3, 14, 30), None)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [(["03/04/2021"], "date_order"), (["13/04/2021", "04/13/2021"], "line 3"), (["soon"], "not a date")],
)
def test_dates_that_cannot_be_settled(tmp_path, cells, cause):
    with pytest.raises(InputError, match=cause):
        column(tmp_path, *cells).datetimes("x")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("subjet,rate\na,1\n", "Rename 'subjet' to 'subject'"),
        ("subject,Subject\na,b\n", "twice"),
        ("subject,rate\na,173,61\n", "line 2 has 3 cells"),
        ('subject,rate\na,1\n"b,2\nc,3\n', "not closed.*line 3"),
        ("\n\n", "empty"),
    ],
)
def test_broken_tables(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_table(write(tmp_path / "a.csv", text), ["subject"])


def test_too_many_lines_are_refused(tmp_path):
    with pytest.raises(InputError, match="limit"):
        read_table(write(tmp_path / "a.csv", "a\n" * (2 * MAX_TABLE_ROWS + 1)))
