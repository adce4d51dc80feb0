"""FieldTrip's trials, EEGLAB's data files and BrainVision's text."""

import os
from pathlib import Path

import mne
import numpy as np
import pytest
from scipy.io import savemat

from neurofold.errors import InputError
from neurofold.readers import siblings
from neurofold.readers.formats import read, sidecars
from neurofold.readers.recording import Stretch
from tests.readers.files import samples_of, signal, write, write_brainvision, write_eeglab, write_mat73

VALUES = signal(2, 300)


def cells(*values):
    array = np.empty(len(values), object)
    for index, value in enumerate(values):
        array[index] = value
    return array


@pytest.mark.parametrize(("save", "cell"), [(savemat, cells), (write_mat73, lambda *values: list(values))])
def test_fieldtrip_trials_are_stretches(tmp_path, save, cell):
    data = {
        "label": cell("Cz", "VEOG"),
        "trial": cell(VALUES[:, :100], VALUES[:, 100:]),
        "time": cell(np.arange(100) / 100, np.arange(200) / 100),
        "sampleinfo": np.array([[51.0, 150], [551, 750]]),
        "hdr": {
            "Fs": 100.0,
            "label": cell("VEOG", "Cz"),
            "chantype": cell("eog", "eeg"),
            "chanunit": cell("uV", "mV"),
        },
    }
    save(tmp_path / "a.mat", {"cleaned": data})
    recording = read(tmp_path / "a.mat")
    assert [(c.name, c.rate_hz, c.kind) for c in recording.channels] == [
        ("Cz", 100, "eeg"),
        ("VEOG", 100, "eog"),
    ]
    assert recording.stretches == (Stretch(0, 1), Stretch(5, 2))
    np.testing.assert_allclose(samples_of(recording), VALUES * [[1000], [1]], rtol=1e-6)
    save(tmp_path / "a.mat", {"erp": {"label": data["label"], "avg": VALUES, "dimord": "chan_time"}})
    with pytest.raises(InputError, match="no trials"):
        read(tmp_path / "a.mat")


def test_eeglab_finds_the_data_file_that_it_names(tmp_path):
    path = write_eeglab(tmp_path / "original.set", VALUES, fdt=True).rename(tmp_path / "renamed.set")
    np.testing.assert_array_equal(samples_of(read(path)), VALUES)
    assert sidecars(path) == [tmp_path / "original.fdt"]
    write(tmp_path / "renamed.fdt", (-VALUES.T).tobytes())
    with pytest.raises(InputError, match="both fit"):
        read(path)
    (tmp_path / "original.fdt").unlink()
    np.testing.assert_array_equal(samples_of(read(path)), -VALUES)


@pytest.mark.parametrize("vectorized", [False, True])
def test_brainvision_as_text(tmp_path, vectorized):
    path = write_brainvision(tmp_path / "a.vhdr", VALUES, vectorized)
    rows = [" ".join(f"{2 * value:.5f}" for value in row) for row in (VALUES if vectorized else VALUES.T)]
    text = "".join(f"E{n} {row}\n".replace(".", ",") for n, row in enumerate(rows))
    write(tmp_path / "a.eeg", text if vectorized else "E1 E2\n" + "\n".join(rows) + "\n")
    settings = (
        "DecimalSymbol=,\nSkipColumns=1" if vectorized else "DecimalSymbol=.\nSkipLines=1\nSkipColumns=0"
    )
    header = path.read_text("utf-8").replace("BINARY", "ASCII\nDataPoints=300")
    write(path, header.replace("[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32", f"[ASCII Infos]\n{settings}"))
    np.testing.assert_allclose(samples_of(read(path)), VALUES, atol=1e-4)
    if not vectorized:
        np.testing.assert_allclose(mne.io.read_raw(path, verbose="error").get_data() * 1e6, VALUES, atol=1e-4)


def test_a_folder_is_listed_again_only_when_it_has_changed(tmp_path, monkeypatch):
    monkeypatch.setattr(siblings, "SETTLED_S", -1)
    first = write(tmp_path / "a.FDT", "x")
    assert siblings.ending_with(tmp_path, ".fdt") == [first]
    with monkeypatch.context() as patch:
        patch.delattr(Path, "iterdir")
        assert siblings.ending_with(tmp_path, ".fdt") == [first]
    before, second = tmp_path.stat().st_ctime_ns, write(tmp_path / "b.fdt", "x")
    while tmp_path.stat().st_ctime_ns == before:
        os.utime(tmp_path)
    assert siblings.ending_with(tmp_path, ".fdt") == [first, second]
