from itertools import combinations, pairwise
from xml.etree import ElementTree

import pandas as pd

from neurofold.report.charts.heads import draw_head
from neurofold.report.charts.svg import Canvas

CHAINS = ["Fp1 F7 T3 T5 O1", "Fp2 F8 T4 T6 O2", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2", "Fz Cz Pz"]


def test_every_pair_of_a_bipolar_montage_is_named_and_no_name_covers_another():
    names = [f"{a}-{b}" for chain in map(str.split, CHAINS) for a, b in pairwise(chain)]
    draw_head(canvas := Canvas(0), (200, 200), 105, pd.Series(0.0, names), 1)
    labels = [ElementTree.fromstring(part) for part in canvas.parts if part.startswith("<text")]
    assert [label.text for label in labels] == names
    for a, b in combinations(labels, 2):
        across, down = (abs(float(a.get(axis)) - float(b.get(axis))) for axis in "xy")
        size = float(a.get("font-size"))
        assert down > 0.99 * size or across > 0.3 * size * len(a.text + b.text), (a.text, b.text)
