import gc
import warnings
import weakref
from html import unescape

import matplotlib as mpl
import pytest

from neurofold.report.charts.plots import figure, png
from neurofold.report.page import render_page
from neurofold.report.section import Picture, Section


def labelled(text):
    drawn, (axes,) = figure(height=1, width=3)
    axes.set_xticks([0.5], [text])
    return drawn


def page_of(*figures):
    return unescape(render_page("", [Section("", [Picture(one, "Caption.") for one in figures])]))


@pytest.mark.parametrize(
    "text", ["$x_$", r"$\mathdefault$ to $\no$", "\N{SCRIPT SMALL G} and \N{DEGREE SIGN}"]
)
def test_a_label_is_drawn_as_typed_and_no_setting_changes(text):
    before = dict(mpl.rcParams)
    with warnings.catch_warnings(action="error"):
        page = page_of(labelled(text))
    assert text in page and "<figcaption>Caption.</figcaption>" in page
    assert dict(mpl.rcParams) == before


def test_dollars_are_drawn():
    assert png(labelled("$5$")) != png(labelled("5"))


def test_a_label_that_no_font_holds_is_spelt_out_in_the_caption():
    unassigned = "class \U000e0fff"
    assert f"{unassigned}.</figcaption>" in page_of(labelled(unassigned))


def test_a_figure_that_is_drawn_on_demand_is_let_go_before_the_next():
    earlier = []

    def draw():
        gc.collect()
        assert not any(one() for one in earlier)
        drawn = labelled("a")
        earlier.append(weakref.ref(drawn))
        return drawn

    assert page_of(draw, draw).count("<img") == 2
