import csv

import pandas as pd
import pytest

from neurofold.storage.tables import write_table


@pytest.mark.parametrize(("name", "separator"), [("a.csv", ","), ("a.tsv", "\t")])
def test_formulas_stay_text_and_numbers_stay_numbers(tmp_path, name, separator):
    labels = ["=SUM(A1)", " @x", "-2+3", "-2", "a\r=1", "<b>,"]
    frame = pd.DataFrame({"=label": labels, "kind": pd.Categorical(["+x"] * 6), "score": -0.5})
    write_table(frame, tmp_path / name)
    header, *rows = csv.reader((tmp_path / name).read_text().splitlines(), delimiter=separator)
    assert header == ["'=label", "kind", "score"]
    assert [row[0] for row in rows] == ["'=SUM(A1)", "' @x", "'-2+3", "-2", "a =1", "<b>,"]
    assert rows[0][1:] == ["'+x", "-0.5"]
    assert frame["=label"].tolist() == labels
