"""Long tables given to `predict`."""

import pytest

from neurofold.data.manifests import inputs
from neurofold.readers.recording import Hints

PPM = ",".join(f"{4 - n / 50:.2f}" for n in range(100))


@pytest.fixture(autouse=True)
def short_head(monkeypatch):
    monkeypatch.setattr(inputs, "HEAD_BYTES", 40_000)


def test_a_signal_is_not_read_as_a_manifest(tmp_path, monkeypatch):
    (path := tmp_path / "night.csv").write_text("O1,O2\n" + "1.5,2.5\n" * 6000)
    monkeypatch.delattr(inputs, "read_manifest")
    assert [entry.name for entry in inputs.entries_of(str(path), Hints())] == ["night.csv"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    ("header", "row"),
    [("Path", "{n}" + "x" * 200 + ".edf"), (PPM, "1.5," * 99 + "2")],
    ids=["paths", "spectra"],
)
def test_manifests_and_spectra_still_are(tmp_path, header, row, encoding):
    lines = [f"subject,{header}", *(f"s{n},{row.format(n=n)}" for n in range(300))]
    (path := tmp_path / "ward.csv").write_text("\n".join(lines), encoding=encoding)
    assert len(inputs.entries_of(str(path), Hints())) == 300
