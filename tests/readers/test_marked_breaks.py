import edfio
import numpy as np
import pytest

from neurofold.readers.formats import read
from tests.readers import files
from tests.readers.files import signal, write

WRITERS = {
    "edf": lambda path, text: write(path, files.edf_bytes(annotations=[edfio.EdfAnnotation(1, 0.5, text)])),
    "vhdr": lambda path, text: files.write_brainvision(path, signal(), markers=[f"Comment,{text},101,50"]),
    "set": lambda path, text: files.write_eeglab(path, signal(), events=[(text, 101.0, 50.0)]),
}


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize(
    ("text", "expected"),
    [("BAD boundary", [(0, 1), (1, 3)]), ("BAD_ACQ_SKIP", [(0, 1), (1.5, 2.5)]), ("blink", [(0, 4)])],
)
def test_a_marked_break_survives_an_export(tmp_path, suffix, text, expected):
    recording = read(WRITERS[suffix](tmp_path / f"a.{suffix}", text))
    np.testing.assert_allclose([(one.onset_s, one.duration_s) for one in recording.stretches], expected)
    assert recording.channels[0].samples == 100 * sum(duration_s for _, duration_s in expected)
    assert len(recording.annotations) == (text == "blink")
