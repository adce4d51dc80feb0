"""A report explains its terms, and claims no more than holds."""

import re

import pandas as pd
import pytest

from neurofold.report import adaptation
from neurofold.report.charts.reliance import AXIS
from neurofold.report.classes.answers import ERROR_NAMES
from neurofold.report.classes.headline import unrecognised
from neurofold.report.page import render_page
from neurofold.report.section import Listing, Section, Table
from neurofold.report.terms import terms_in

PLAIN = ("Share ", "False alarms")


def test_every_metric_has_a_meaning():
    names = {*adaptation.NAMES.values(), *ERROR_NAMES.values(), AXIS}
    assert [name for name in names if name not in terms_in(name) and not name.startswith(PLAIN)] == []


def test_a_page_explains_the_terms_that_it_shows_and_no_others():
    blocks = [Table(pd.DataFrame({"Metric": ["MCC", "F1"]})), "Mae's log odds.", Listing("RMSE", "The study")]
    page = render_page("", [Section("", blocks)], tiles=[("MAEs", "1", "")], with_terms=True)
    assert re.findall("<dt>(.*?).</dt>", page) == [
        *("Correlation", "F1", "Log-odds", "MAE", "MCC", "Precision", "Sensitivity")
    ]
    assert "Terms" not in render_page("", [Section("", ["Plain words."])], with_terms=True)


@pytest.mark.parametrize(
    ("confusion", "named"),
    [
        (
            [[21, 4, 4], [5, 26, 5], [7, 10, 6]],
            ["'c' in 6 of 23 subjects (26%), which is at or below chance (33%)"],
        ),
        (
            [[6, 0, 4], [0, 6, 4], [3, 3, 4]],
            ["'c' in 4 of 10 subjects (40%), but said so of 40% of the others"],
        ),
        ([[9, 1], [5, 5]], ["'b' in 5 of 10"]),
        ([[9, 1], [4, 6]], []),
        ([[8, 1, 1], [1, 8, 1], [0, 0, 0]], []),
    ],
)
def test_a_class_at_or_below_chance_is_named(confusion, named):
    said = unrecognised(confusion, "abc"[: len(confusion)], "subjects")
    assert len(said) == len(named) and all(part in one for part, one in zip(named, said, strict=True))
