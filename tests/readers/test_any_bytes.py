"""Any bytes give a result or an InputError, in little memory, and no message quotes the patient's name."""

import json
import os
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from edfio import EdfAnnotation
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from neurofold.data.manifests.read import read_manifest
from neurofold.errors import InputError
from neurofold.readers.formats import read
from neurofold.readers.recording import Hints, Recording
from neurofold.readers.summary import summarise
from neurofold.signal.mrs.ppm_axis import to_axis
from tests.readers import files
from tests.readers.files import SECRET, write

VALUES, FID = files.signal(2, 20), files.decay(points=32)
GRID = np.stack([FID, FID])[:, None, None]
MANIFEST = "path,subject,label,rate,start,split\na.edf,1,x,173.61,13/04/2021 10:00,train\nb.edf,2,y,1,,test\n"
COORD = f"{SECRET}\n 8 points on ppm-axis = NY\n4 3.5 3 2.5 2 1.5 1 .5\n"
COORD += "NY phased data points follow\n1 2 3 4 5 6 7 8"
# Each writes the file to damage, and returns the one to read.
SEEDS = {
    "a.edf": lambda p: write(
        p, files.edf_bytes(files.signal(2, 200), annotations=[EdfAnnotation(1, 1, "x")])
    ),
    "a.bdf": lambda p: write(p, files.edf_bytes(files.signal(2, 100), bdf=True)),
    "a.vhdr": lambda p: files.write_brainvision(p, VALUES),
    "a.vmrk": lambda p: files.write_brainvision(p.with_suffix(".vhdr"), VALUES),
    "a.set": lambda p: files.write_eeglab(p, VALUES, events=[("boundary", 9.5, 3.0)]),
    "a.mat": lambda p: savemat(p, {"data": VALUES, "fs": 9.0, "labels": ["a", "b"]}) or p,
    "a.npy": lambda p: np.save(p, VALUES) or p,
    "a.csv": lambda p: write(
        p, pd.DataFrame(VALUES.T[:9], columns=["a", "b"]).rename_axis("time_s").to_csv()
    ),
    "a.xlsx": lambda p: pd.DataFrame(VALUES.T).to_excel(p) or p,
    "a.nii": lambda p: files.write_nifti(p, GRID),
    "a.rda": lambda p: files.write_rda(p, GRID),
    "a.dcm": lambda p: files.write_xa(p, GRID),
    "a.SDAT": lambda p: files.write_philips(p, FID),
    "a.SPAR": lambda p: files.write_philips(p.with_suffix(".SDAT"), FID),
    "a.RAW": lambda p: files.write_lcmodel(p, FID),
    "a.COORD": lambda p: write(p, COORD),
    "a.txt": lambda p: files.write_jmrui(p, FID),
    "spectra.csv": lambda p: write(p, files.spectra_csv([("a", "x", 0), ("b", "y", 1)])),
    "manifest.csv": lambda p: write(p, MANIFEST),
}
TOKENS = [
    b"-1",
    b"0",
    b"99999999",
    b"1e308",
    b"1e-308",
    b"nan",
    b"inf",
    b"\xff\xff\xff\x7f",
    b"\0\0\0\0",
    b"",
]
TOKENS += [bytes([character]) for character in b'\n,;"\t .=:']
EDITS = st.tuples(
    st.integers(0, 9972), st.sampled_from(TOKENS) | st.binary(max_size=4), st.sampled_from([None, None, 0, 9])
)
EXAMPLES = int(os.environ.get("NEUROFOLD_FUZZ_EXAMPLES", 40))


def use(path):
    """Do with a file all that a study would."""
    if path.stem in ("manifest", "spectra"):
        read_manifest(str(path))
    if path.stem == "manifest":
        return
    content = read(path, Hints(rate_hz=None if path.suffix == ".csv" else 100))
    assert SECRET not in json.dumps(summarise(content)["warnings"], allow_nan=False)
    json.dumps(summarise(content), allow_nan=False)
    if isinstance(content, Recording):
        for channel in content.channels:
            assert channel.read(0, channel.samples).shape == (channel.samples,)
        return
    try:
        to_axis(content.ppm, content.values, np.linspace(4, 1, 16))
    except ValueError as error:
        assert "too narrow" in str(error) or "water reference" in str(error)


@pytest.mark.parametrize("name", SEEDS)
def test_a_damaged_file(tmp_path, name):
    path = SEEDS[name](tmp_path / name)
    original = (tmp_path / name).read_bytes()
    use(path)

    @settings(
        max_examples=EXAMPLES,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    @given(
        st.lists(EDITS, min_size=1, max_size=4),
        st.none() | st.none() | st.integers(0, 9972),
        st.integers(0, 9),
        st.binary(),
    )
    def check(edits, cut, chance, noise):
        raw = bytearray(original)
        for place, new, replaced in edits:
            at = place % len(original)
            raw[at : at + (len(new) if replaced is None else replaced)] = new
        write(tmp_path / name, noise if chance == 9 else bytes(raw[: cut and cut % len(original)]))
        tracemalloc.start()
        try:
            use(path)
        except InputError as error:
            assert SECRET not in str(error)
        finally:
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        assert peak < 50 * 2**20

    check()
