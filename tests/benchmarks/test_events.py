"""What the benchmarks of events count, and the files that they are counted on."""

import edfio
import numpy as np

from benchmarks.events.script import overlap_over_union
from benchmarks.events.speed import repeated
from neurofold.simulate.signals import write_edf


def test_a_detection_matches_one_mark_and_only_by_a_fifth_of_their_union():
    marks = np.array([[0, 1], [1.2, 2.2], [10, 11], [20, 21]])
    detections = np.array([[0, 2.2], [10.9, 12], [20, 20.4], [20.6, 21]])
    assert overlap_over_union(marks, detections, 30) == (4, 2, 2)


def test_a_repeated_file_holds_its_source_several_times(tmp_path):
    write_edf(tmp_path / "a.edf", np.arange(40.0).reshape(2, 20), ["C3", "C4"], 10)
    repeated(tmp_path / "a.edf", tmp_path / "b.edf", 3)
    once, thrice = (edfio.read_edf(tmp_path / name).signals[1].data for name in ("a.edf", "b.edf"))
    np.testing.assert_array_equal(thrice, np.tile(once, 3))
