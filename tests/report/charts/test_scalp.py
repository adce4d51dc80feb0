import io
from itertools import combinations, pairwise

import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from neurofold.report.charts.plots import png
from neurofold.report.charts.scalp import draw_head, scalp_maps
from neurofold.report.charts.sheet import sheet

CHAINS = ["Fp1 F7 T3 T5 O1", "Fp2 F8 T4 T6 O2", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2", "Fz Cz Pz"]


def test_every_pair_of_a_bipolar_montage_is_named_and_no_name_covers_another():
    names = [f"{a}-{b}" for chain in map(str.split, CHAINS) for a, b in pairwise(chain)]
    axes, _ = draw_head(sheet(400), (200, 200), 105, pd.Series(0.0, names), 1)
    assert [label.get_text() for label in axes.texts] == names
    for a, b in combinations(axes.texts, 2):
        assert not a.get_window_extent().overlaps(b.get_window_extent()), (a, b)


def test_the_left_of_the_forehead_is_at_the_top_left():
    values = pd.Series(0.0, ["F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"])
    values["F3"], values["P4"] = 1, -1
    drawn = sheet(400)
    draw_head(drawn, (200, 200), 100, values, 1)
    drawn.set_dpi(100)
    canvas = FigureCanvasAgg(drawn)
    canvas.draw()
    red, _, blue, _ = np.asarray(canvas.buffer_rgba()).astype(int).transpose(2, 0, 1)
    redness = red - blue
    assert redness[130:190, 140:190].mean() > 40 and redness[210:270, 210:260].mean() < -40


def test_a_map_keeps_every_shade():
    table = pd.DataFrame({"alpha": np.arange(8.0) - 4}, ["F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"])
    drawn = scalp_maps(table, "dB")
    stored = Image.open(io.BytesIO(png(drawn))).convert("RGBA")
    assert np.array_equal(stored, drawn.canvas.buffer_rgba())
