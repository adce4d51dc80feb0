"""A form takes whatever `predict` takes: every format with its companions, folders, and zip files of them."""

import io
import json
import shutil
import subprocess
import zipfile

import numpy as np
import pytest
from urllib3 import encode_multipart_formdata

from neurofold.readers import formats
from neurofold.serving.form import read_form
from tests.cluster.prerequisites import require
from tests.readers import files, vendors
from tests.readers.eeg.test_libraries import WRITERS
from tests.readers.files import write
from tests.readers.rigs import test_ndf, test_neo_files
from tests.readers.test_any_bytes import SEEDS
from tests.serving.callers import EXPECTED, as_brainvision

FORMATS = {name: SEEDS[name] for name in SEEDS if name.startswith("a.") and name not in ("a.vmrk", "a.SPAR")}
FORMATS |= WRITERS | {
    "b.set": lambda path: files.write_eeglab(path, files.signal(), fdt=True),
    "a.npz": lambda path: np.savez(path, data=files.signal(), fs=100) or path,
    "a.fid": lambda path: vendors.varian(path, files.decay()),
    "a.ndf": lambda path: test_ndf.write(path, test_ndf.messages({3: 512}, seconds=2)),
    "session.plx": lambda path: test_neo_files.plexon(path.parent),
}


def within(folder):
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    return [(path.relative_to(folder).as_posix(), path.read_bytes()) for path in paths]


def zipped(parts, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(content := io.BytesIO(), "w", method) as archive:
        for part in parts:
            archive.writestr(*part)
    return content.getvalue()


@pytest.fixture
def received(tmp_path):
    """The recordings that the server finds among (name, bytes), and its faults. See `tmp_path/request`."""

    def receive(*parts, limit=10**7):
        shutil.rmtree(folder := tmp_path / "request", ignore_errors=True)
        folder.mkdir()
        body, kind = encode_multipart_formdata([("file", part) for part in parts])
        items = read_form(io.BytesIO(body), kind, folder, limit).received.items
        return [str(getattr(item, "location", item)).removeprefix(f"{folder}/") for item in items]

    return receive


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_arrives_whole_and_as_one_recording(received, tmp_path, name):
    (folder := tmp_path / "sent").mkdir()
    FORMATS[name](folder / name)
    assert received(*(sent := within(folder))) == [name]
    assert within(tmp_path / "request") == sent
    assert received(("all.zip", zipped(sent))) == [f"all/{name}"]


def test_those_formats_cover_the_readers():
    suffixes = {f".{name.rpartition('.')[2].lower()}" for name in FORMATS}
    unsent = [name for name, reader in formats.FORMATS.items() if not suffixes & set(reader.suffixes)]
    assert unsent == ["converted"]  # As a.fid.


def test_what_belongs_to_a_recording_is_not_answered_and_a_stray_file_is(received):
    names = [
        "b.RAW",
        "b.H2O",
        "a.nii.gz",
        "a.json",
        "c.fif",
        "c-1.fif",
        "c_channels.tsv",
        "notes.doc",
        "lone.fdt",
    ]
    assert received(*((name, b"x") for name in names)) == ["b.RAW", "a.nii.gz", "c.fif", *names[-2:]]
    names = ["one/a.edf", "two/a.edf", "two/notes.doc", "__MACOSX/two/._a.edf"]
    assert received(*((name, b"x") for name in names)) == names[:2]


def test_a_zip_file_of_a_folder_may_hold_that_folder_or_its_files(received, tmp_path):
    vendors.mff(tmp_path / "sent" / "a.mff")
    for folder in tmp_path / "sent", tmp_path / "sent" / "a.mff":
        assert received(("a.mff.zip", zipped(within(folder)))) == ["a.mff"]


def test_no_name_leads_out_of_the_request(received, tmp_path):
    names = ["../a.edf", f"{tmp_path}/b.edf", "C:\\ward\\c.edf", "x/../../d.edf"]
    parts, bare = [(name, b"x") for name in names], [f"{letter}.edf" for letter in "abcd"]
    assert received(*parts) == bare
    assert received(("all.zip", zipped(parts))) == [f"all/{name}" for name in bare]
    assert [path.name for path in tmp_path.iterdir()] == ["request"]


@pytest.mark.parametrize(
    ("said", "parts"),
    [
        ("more than the 0.1 MB", [(f"{n}.zip", zipped([("a.edf", bytes(60_000))])) for n in "ab"]),
        ("more than 1000 files", [("a.zip", zipped((str(n), b"") for n in range(1001)))]),
        ("is damaged", [("a.zip", zipped([("a.edf", b"x")])[:-9])]),
        ("unusual method", [("a.zip", zipped([("a.edf", b"x")], zipfile.ZIP_BZIP2))]),
        ("holds no file", [("a.zip", zipped([]))]),
        ("is damaged", [("a.zip", zipped([("a.edf", b"x")])[9:])]),
        (
            "is damaged",
            [("a.zip", zipped([("a.edf", b"1234")], zipfile.ZIP_STORED).replace(b"1234", b"4321"))],
        ),
        ("given twice", [("a", b"x"), ("a/b.edf", b"x")]),
        ("too many folders deep", [("a/" * 10 + "b.edf", b"x")]),
    ],
)
def test_bad_folders_are_refused_with_their_cause_and_spare_the_others(received, said, parts):
    *others, fault = received(*parts, ("good.edf", b"x"), limit=100_000)
    assert said in fault and "good.edf" in others


def test_zip_files_within_zip_files_are_unpacked_to_a_depth(received):
    inner = zipped([("a.edf", b"x")])
    assert received(("a/a.edf", b"x"), ("a.zip", zipped([("b.zip", inner)]))) == [
        "a/a.edf",
        "a (zip)/b/a.edf",
    ]
    for _ in range(12):
        inner = zipped([("b.zip", inner)])
    (fault,) = received(("a.zip", inner))
    assert "too many folders deep" in fault


def test_curl_sends_a_folder_as_a_zip_file(start, tmp_path):
    require(shutil.which("curl"), "curl is not installed. Run infra/install-packages.sh")
    running, path = start(), write(tmp_path / "night.zip", zipped(as_brainvision()))
    curl = ["curl", "-sS", "--noproxy", "*", "-F", f"file=@{path}", f"{running.url}/predict"]
    (item,) = json.loads(subprocess.check_output(curl))["predictions"]
    assert (item["path"], item["probabilities"]) == ("night/sweep.vhdr", EXPECTED)
    assert running.leftovers() == []
