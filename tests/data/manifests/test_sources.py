import numpy as np
import pytest

from neurofold.data.manifests.entry import Entry
from neurofold.data.manifests.read import read_manifest
from neurofold.data.manifests.sources import beside, content_hash, open_entry
from neurofold.errors import InputError
from neurofold.readers.mrs import spectrum_table
from tests.readers.files import edf_bytes, signal, spectra_csv, write, write_brainvision


def entry_of(path):
    return Entry(path.name, str(path))


def test_the_hash_follows_the_content_and_not_the_name(tmp_path):
    first, second = (entry_of(write(tmp_path / name, edf_bytes())) for name in ("a.edf", "b/c.edf"))
    assert content_hash(first) == content_hash(second)
    write(tmp_path / "a.edf", edf_bytes(-signal()))
    assert content_hash(first) != content_hash(second)


def test_the_hash_covers_sidecars(tmp_path):
    hashes = {
        content_hash(entry_of(write_brainvision(tmp_path / "a.vhdr", sign * signal()))) for sign in (1, -1)
    }
    assert len(hashes) == 2


def test_adding_a_subject_changes_no_other_hash(tmp_path):
    def hashes(*rows):
        entries = read_manifest(str(write(tmp_path / "s.csv", spectra_csv(rows)))).entries
        return {entry.name: content_hash(entry) for entry in entries}

    before = hashes(("a", "x", 0), ("b", "y", 1))
    after = hashes(("c", "x", 2), ("a", "x", 0), ("b", "y", 3))
    assert after["s.csv#a"] == before["s.csv#a"]
    assert after["s.csv#b"] != before["s.csv#b"]


def test_a_table_is_parsed_once_for_all_its_entries(tmp_path, monkeypatch):
    path = write(tmp_path / "s.csv", spectra_csv([("a", "x", 0), ("b", "y", 1), ("a", "x", 2)]))
    calls, read = [], spectrum_table.read
    monkeypatch.setattr(spectrum_table, "read", lambda path: calls.append(path) or read(path))
    for entry, seeds in zip(read_manifest(str(path)).entries, [(0, 2), (1,)], strict=True):
        with open_entry(entry) as spectra:
            expected = [np.random.default_rng(seed).normal(size=12) for seed in seeds]
            np.testing.assert_allclose(spectra.values, expected, atol=1e-4)
    assert len(calls) == 1


@pytest.mark.parametrize("action", [content_hash, lambda entry: open_entry(entry).__enter__()])
def test_a_missing_file_is_named(tmp_path, action):
    with pytest.raises(InputError, match=r"absent\.edf: the file does not exist"):
        action(entry_of(tmp_path / "absent.edf"))


@pytest.mark.parametrize(
    ("folder", "name", "expected"),
    [
        ("/data", "a\\b.edf", "/data/a/b.edf"),
        ("/data", "/other/b.edf", "/other/b.edf"),
        ("/data", "s3://bucket/b.edf", "s3://bucket/b.edf"),
        ("s3://bucket/x/", "..\\a #1.edf", "s3://bucket/a #1.edf"),
    ],
)
def test_beside(folder, name, expected):
    assert beside(folder, name) == expected
