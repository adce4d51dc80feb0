from datetime import datetime

import numpy as np
import pytest
from scipy.io import savemat

from neurofold.errors import InputError
from neurofold.readers.formats import read
from neurofold.readers.recording import Annotation, Hints, Stretch

VALUES = np.random.default_rng(0).integers(-900, 900, (2, 400))
"""In uV, at 200 Hz."""
START, BLOCKS = datetime(2021, 3, 4, 12), (Stretch(0.0, 1.5), Stretch(60.0, 0.5))


def assert_has_values(recording):
    assert [(c.name, c.rate_hz, c.unit) for c in recording.channels] == [
        (n, 200, "uV") for n in ("L", "Right")
    ]
    np.testing.assert_allclose([one.read(0, one.samples) for one in recording.channels], VALUES, atol=1e-3)


def labchart(**changes):
    """Two blocks, and a third channel that is off."""
    return {
        "data": np.concatenate([VALUES[:, :300].ravel(), VALUES[:, 300:].ravel()]) / 1e6,
        "datastart": [[1.0, 601], [301, 701], [-1, -1]],
        "dataend": [[300.0, 700], [600, 800], [-1, -1]],
        "samplerate": [[200.0, 200], [200, 200], [0, 0]],
        "titles": ["L    ", "Right", "Off  "],
        "unittext": "V",
        "unittextmap": [[1.0, 1], [1, 1], [-1, -1]],
        "tickrate": [1000.0, 1000],
        "blocktimes": [738219.5, 738219.5 + 60 / 86400],
        "com": [[-1.0, 2, 250, 1, 2]],
        "comtext": ["none", "dose"],
    } | changes


@pytest.mark.parametrize("version", ["4", "5"])
@pytest.mark.parametrize("as_counts", [False, True])
def test_labcharts_matlab_export(tmp_path, version, as_counts):
    counts = {"data": np.rint(labchart()["data"] * 2e6 - 7).astype(np.int16)}
    counts |= {"scaleunits": np.full((3, 2), 5e-7), "scaleoffset": np.full((3, 2), 7.0)}
    savemat(tmp_path / "a.mat", labchart(**counts if as_counts else {}), format=version)
    recording = read(tmp_path / "a.mat")
    assert_has_values(recording)
    assert (recording.start, recording.stretches) == (START, BLOCKS)
    assert recording.annotations == (Annotation(60.25, 0.0, "dose"),)


@pytest.mark.parametrize("with_time", [False, True])
@pytest.mark.parametrize("point", [".", ","])
def test_labcharts_text_with_blocks_and_comments(tmp_path, with_time, point):
    lines = []
    for days, rows in ((44259.5, range(300)), (44259.5 + 60 / 86400, range(300, 400))):
        lines += ["Interval=\t0.005 s", f"ExcelDateTime=\t{days:.16e}\t04/03/2021 12:00:00"]
        lines += ["ChannelTitle=\tL\tRight", "UnitName=\tmV\tmV"]
        for row in rows:
            cells = [(row - rows.start) / 200, *VALUES[:, row] / 1000][0 if with_time else 1 :]
            lines.append(
                "\t".join(f"{cell:.4f}" for cell in cells) + ("\t#* dose #2 b " if row == 350 else "")
            )
    (tmp_path / "a.txt").write_text("\r\n".join(lines).replace(".", point))
    recording = read(tmp_path / "a.txt")
    assert_has_values(recording)
    assert (recording.start, recording.stretches, recording.notices) == (START, BLOCKS, ())
    assert recording.annotations == (Annotation(60.25, 0.0, "dose"), Annotation(60.25, 0.0, "b"))


def test_acqknowledges_export(tmp_path):
    stated = {"labels": ["L    ", "Right"], "units": ["mV", "uV"], "isi": 5.0, "isi_units": "ms"}
    savemat(tmp_path / "a.mat", {"data": VALUES.T / [1000, 1], **stated})
    assert_has_values(read(tmp_path / "a.mat"))


def test_spike2s_export(tmp_path):
    shared = {"interval": 0.005, "start": 2.0, "length": 400, "units": "mV", "scale": 1e-3, "offset": 0.0}
    variables = {
        "rat_Ch1": {"title": "L", "values": VALUES[0] / 1000, **shared},
        "rat_Ch2": {"title": "Right", "values": VALUES[1].astype(np.int16), **shared},
        "rat_Ch31": {"title": "Keyboard", "length": 1, "times": 3.0},
    }
    savemat(tmp_path / "a.mat", variables)
    assert_has_values(recording := read(tmp_path / "a.mat"))
    assert recording.annotations == (Annotation(1.0, 0.0, "Keyboard"),)


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        (labchart(data=np.ones(700)), "do not fit"),
        (labchart(samplerate=[[200.0, 100], [200, 100], [0, 0]]), "differs between blocks"),
        ({"data": VALUES.ravel(), "datastart": [1, 401]}, "not a readable LabChart"),
        ({"data": VALUES.ravel(), "channel_names": ["C3", "C4"]}, "names 2 channels"),
        ({"left": {"values": VALUES[0]}, "right": {"values": VALUES[1]}}, "unknown layout"),
    ],
)
def test_a_layout_that_is_not_understood_is_refused_even_with_a_rate(tmp_path, variables, cause):
    savemat(tmp_path / "a.mat", variables)
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "a.mat", Hints(200, "V"))
