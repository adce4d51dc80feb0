"""The cases run and agree with their baselines, on tiny work. Nothing here looks at a time."""

import pytest

from benchmarks.__main__ import measure
from benchmarks.measure import Disagreement, agree


@pytest.mark.parametrize(
    "name",
    ["preprocess", "entropy", "train", "score", "bfloat16", "cropped", "distill", "distill-dense"],
)
def test_both_sides_compute_the_same(name):
    found = measure(name, threads=1, quick=True)
    assert {"ratio", "seconds", "baseline_seconds"} <= set(found)
    assert found.get("error", 0) < 0.01 and found.get("standard_errors_apart", 0) < 2


@pytest.mark.parametrize("ours", [[1, 2.1], [1], [1, float("nan")]])
def test_results_that_differ_are_refused(ours):
    with pytest.raises(Disagreement):
        agree("values", ours, [1, 2], 0.01)
