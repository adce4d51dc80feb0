from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pandas as pd

from neurofold.report.charts.plots import colour, figure
from neurofold.report.charts.sheet import colour_scale, panel, sheet
from neurofold.report.paper.figure_files import save_figure
from neurofold.report.paper.figure_numbers import MAX_ROWS

SVG = "{http://www.w3.org/2000/svg}"


def saved(drawn, folder, simulated=False):
    image = save_figure(drawn, folder / "figure", simulated)
    assert image == (folder / "figure.svg").read_bytes()
    return ElementTree.fromstring(image), pd.read_csv(folder / "figure.csv")


def test_the_numbers_are_those_drawn_under_the_names_shown(tmp_path):
    drawn = sheet(300, [("patients", colour(1))])
    left = panel(drawn, (50, 10, 200, 200), xlabel="Hz", ylabel="Power")
    left.plot([1, 2], [3.5, 4.5], color=colour(1))
    left.axhline(0.5, color="k")
    left.secondary_xaxis("top")
    middle = panel(drawn, (350, 10, 200, 200))
    middle.barh(["Fz", "Cz"], [7, 9], label="reliance")
    cells = panel(drawn, (650, 10, 200, 200)).imshow([[1, 2, 3], [4, np.nan, 6]])
    colour_scale(drawn, cells, 750, 250, "z")
    _, table = saved(drawn, tmp_path)
    line, rule, bars, image = (rows for _, rows in table.groupby(["panel", "series"]))
    assert line[["name", "x_label", "y_label", "x", "y"]].to_numpy().tolist() == [
        ["patients", "Hz", "Power", 1, 3.5],
        ["patients", "Hz", "Power", 2, 4.5],
    ]
    assert rule["x"].isna().all() and set(rule["y"]) == {0.5}
    assert bars[["name", "y_name", "x_end"]].to_numpy().tolist() == [
        ["reliance", "Fz", 7],
        ["reliance", "Cz", 9],
    ]
    assert image.set_index(["y", "x"])["value"].to_dict() == {
        (0, 0): 1,
        (0, 1): 2,
        (0, 2): 3,
        (1, 0): 4,
        (1, 2): 6,
    }


def test_text_stays_text_and_simulated_data_says_so(tmp_path):
    drawn, (axes,) = figure(height=1, width=3)
    axes.plot([0, 1], label="=1+1")
    axes.set_xlabel(typed := "<script>$5 & $6</script>")
    before = dict(mpl.rcParams)
    image, table = saved(drawn, tmp_path, simulated=True)
    assert {typed, "simulated data"} <= {one.text for one in image.iter(f"{SVG}text")}
    assert set(table["name"]) == {"'=1+1"} and table["simulated"].all()
    assert not list(image.iter(f"{SVG}image")) and dict(mpl.rcParams) == before


def test_a_dense_panel_is_pixels_and_only_its_numbers_are_thinned(tmp_path):
    drawn, (dense, sparse) = figure(1, 2, height=1)
    dense.plot(np.sin(np.arange(50_000) / 500))
    sparse.plot(np.arange(100))
    image, table = saved(drawn, tmp_path)
    assert len(list(image.iter(f"{SVG}image"))) == 1 and len(table) == MAX_ROWS
    thinned, whole = (rows for _, rows in table.groupby("panel"))
    assert set(thinned["thinned_from"]) == {50_000} and thinned["x"].max() == 49_999
    assert list(whole["y"]) == list(range(100)) and whole["thinned_from"].isna().all()
