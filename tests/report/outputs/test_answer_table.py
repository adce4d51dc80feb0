import pandas as pd
import pytest

from neurofold.report.outputs.answer_table import add_answers

FIRST = pd.DataFrame({"subject": ["007", "=1", "NA"], "p_a": [0.1, 1 / 3, None], "model": "m/1"})


def test_later_rows_are_added_and_earlier_ones_stay_as_they_are(tmp_path):
    before = add_answers(FIRST, tmp_path).read_text()
    assert add_answers(FIRST, tmp_path).read_text() == before
    assert add_answers(FIRST[:1].assign(model="m/2"), tmp_path).read_text() == before + "007,0.1,m/2\n"


def test_a_column_that_its_user_added_stays(tmp_path):
    (tmp_path / "predictions.csv").write_text("subject,p_a,model,note\n007,0.1,m/1,seen\n")
    lines = add_answers(FIRST, tmp_path).read_text().splitlines()
    assert (lines[1], lines[-1], len(lines)) == ("007,0.1,m/1,seen", "NA,,m/1,", 4)


@pytest.mark.parametrize("held", [b"subject,p_b,model\n1,1,n/1\n", b"subject;p_a;model\n\xe9;0,1;m/1\n", b""])
def test_a_table_of_another_form_is_left_alone(tmp_path, held):
    (tmp_path / "predictions.csv").write_bytes(held)
    assert add_answers(FIRST, tmp_path).name == "predictions-2.csv"
    assert (tmp_path / "predictions.csv").read_bytes() == held


def test_a_table_without_the_predicted_class_gains_it(tmp_path):
    (tmp_path / "predictions.csv").write_text("subject,label\n007,ill\n")
    new = pd.DataFrame(
        {"subject": ["007", "008"], "label": ["ill", "well"], "predicted_class": ["ill", "well"]}
    )
    assert (
        add_answers(new, tmp_path).read_text()
        == "subject,label,predicted_class\n007,ill,ill\n008,well,well\n"
    )
    assert not (tmp_path / "predictions-2.csv").exists()
