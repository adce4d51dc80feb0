import json
import re
import subprocess
import sys

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from benchmarks.planted import CHANNELS
from neurofold.cli.inspect import inspect
from neurofold.simulate.signals import background, rhythm, write_edf
from tests.readers.files import SECRET, decay, edf_bytes, patched, signal, write, write_lcmodel


def run(*arguments):
    app = typer.Typer()
    app.command()(inspect)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_a_recording(tmp_path):
    path = write(tmp_path / "a.edf", patched(edf_bytes(names=["[red]Cz", "SpO2"]), 456, b"%"))
    summary = json.loads(run(path, "--json").stdout)
    assert (summary["kind"], summary["gaps"], summary["annotations"]) == ("eeg", [], 0)
    assert [(c["name"], c["rate_hz"], c["samples"], c["std_uv"]) for c in summary["channels"]] == [
        ("[red]Cz", 100, 400, pytest.approx(signal()[0].std(), rel=1e-4)),
        ("SpO2", 100, 400, None),
    ]
    assert "[red]Cz" in run(path).output
    assert SECRET not in run(path).output + str(summary)


def test_options_supply_what_a_file_lacks(tmp_path):
    text = write(tmp_path / "a.txt", "1\n3\n")
    assert (
        json.loads(run(text, "--json", "--rate", 5, "--unit", "mV").stdout)["channels"][0]["std_uv"] == 1000
    )
    raw = write_lcmodel(tmp_path / "a.raw", decay(), header="")
    summary = json.loads(run(raw, "--json", "--spectrometer-mhz", 123.2, "--bandwidth-hz", 1200).stdout)
    assert (summary["kind"], summary["spectra"], summary["points"]) == ("mrs", 1, 512)
    assert summary["peak_ppm"] == pytest.approx(2.01, abs=0.01)


def test_quality_is_shown_by_channel_and_stretch_with_what_would_be_refused(tmp_path):
    rng = np.random.default_rng(0)
    values = 12 * background(rng, (8, 6000), 100) + 15 * rhythm(rng, (8, 6000), 100, 10, 0.7)
    values[CHANNELS.index("C3"), 4000:4600] = 0
    write_edf(path := tmp_path / "a.edf", values, CHANNELS, 100)
    quality = json.loads(run(path, "--json").stdout)["quality"]
    assert quality["channels"]["C3"]["stretches"] == [{"onset_s": 40, "duration_s": 6, "fault": "flat"}]
    assert quality["measures"]["bad_share"]["value"] == 0.1 / 8 and not quality["unusable"]
    assert re.search(r"C3 +flat 10.0% +40-46", text := run(path).stdout) and "refuse" not in text
    write_edf(path, rng.normal(0, 20, (8, 6000)), CHANNELS, 100)
    assert "A model would refuse it (noise): it is" in run(path).stdout


def test_no_heavy_library_is_loaded(tmp_path):
    script = (
        "import sys; from neurofold.cli.inspect import inspect; inspect(sys.argv[1]);"
        "sys.exit(sorted({'torch', 'ray', 'mlflow', 'pandas'} & set(sys.modules)) or 0)"
    )
    subprocess.run([sys.executable, "-c", script, write(tmp_path / "a.edf", edf_bytes())], check=True)
