"""What users stored with an earlier release still opens, and gives the same answers.

Each `model-N` folder holds a model of that format, trained on simulated EEG. Never regenerate one.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from neurofold.errors import InputError
from neurofold.registry.package import Package
from neurofold.registry.pyfunc import FileModel
from neurofold.simulate.signals import write_edf
from neurofold.study.load import load_study
from neurofold.training.model_info import FORMAT

HERE = Path(__file__).parent


def write_recording(path):
    times = np.arange(12 * 256) / 256
    write_edf(path, 20 * np.sin(np.outer([3.1, 4.3], times**2)), ["O1", "O2"], 256)
    return path


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_stored_model_and_its_study_open(version, tmp_path):
    folder = HERE / f"model-{version}"
    package = Package.load(folder)
    answer = FileModel(package).predict(write_recording(tmp_path / "sweep.edf"))["probabilities"][0]
    assert answer == pytest.approx(json.loads((folder / "expected.json").read_text()), abs=1e-3)
    assert load_study(str(folder / "study.yaml")) == package.trained.info.study


def test_a_model_of_a_later_format_is_refused(tmp_path):
    info = shutil.copytree(HERE / "model-1", tmp_path / "model") / "model.json"
    info.write_text(json.dumps(json.loads(info.read_text()) | {"format": FORMAT + 1}))
    with pytest.raises(InputError, match="Upgrade"):
        Package.load(info.parent)
