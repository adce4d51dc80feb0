"""The example package as a lab uses it: installed by pip, trained on Ray, and used by other processes."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from neurofold.simulate.cohort import simulate

EXAMPLE = Path(__file__).parents[2] / "examples" / "plugin"
LOOSE = """
import os
from pathlib import Path
from typing import Literal

from neurofold import SegmentTransform, implements

class Witness(SegmentTransform):
    name: Literal["NAME"] = "NAME"

@implements(Witness)
def witness(spec, segments, rate_hz):
    if "RAY_JOB_ID" in os.environ:
        Path(__file__).with_suffix(".on-ray").touch()
    return segments
"""
KEYS = (
    "name=own",
    "compute.backend=ray",
    "simulation={subjects: 12, duration_s: 8, effect: 3}",
    "model={name: log-power, filters: 4}",
    "preprocessing.segment=[by-file, by-module, {name: robust-scale, limit: 5}]",
    "training={strategy: plain, epochs: 2, epoch_size: 64}",
    "folds.k=2",
    "evaluation={analyses: [], resamples: 50}",
    "variants={}",
    "gate.minimum={}",
)


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """A folder with the package installed in `site-packages`, and two plug-ins that are not installed."""
    folder = tmp_path_factory.mktemp("lab")
    source = shutil.copytree(EXAMPLE, folder / "source")  # The build writes beside the source.
    offline = ["--isolated", "--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"]
    install = [sys.executable, "-m", "pip", "install", *offline, "--target", folder / "site-packages", source]
    subprocess.run(install, check=True, capture_output=True)
    shutil.rmtree(source)
    (folder / "loose").mkdir()
    (folder / "loose" / "by_file.py").write_text(LOOSE.replace("NAME", "by-file"))
    (folder / "by_module.py").write_text(LOOSE.replace("NAME", "by-module"))
    return folder


def neurofold(lab, workspace, *words, installed=True):
    path = [os.environ.get("PYTHONPATH"), str(lab / "site-packages") * installed]
    variables = {
        "PYTHONPATH": os.pathsep.join(filter(None, path)),
        "NEUROFOLD_PLUGINS": "loose/by_file.py, by_module",
        "NEUROFOLD_WORKSPACE": workspace.location,
    }
    command = [sys.executable, "-P", "-m", "neurofold", *map(str, words)]
    return subprocess.run(
        command, cwd=lab, env=os.environ | variables, capture_output=True, text=True, timeout=600
    )


@pytest.fixture(scope="module")
def recording(lab, workspace):
    """One of the cohort, once a model has been trained on Ray and registered."""
    simulate("eeg", lab / "cohort", KEYS[1:2])
    done = neurofold(lab, workspace, "run", "cohort/study.yaml", *(f"--set={key}" for key in KEYS))
    assert done.returncode == 0, done.stderr
    return lab / "cohort" / pd.read_csv(lab / "cohort" / "manifest.csv")["path"][0]


def test_a_file_and_a_module_in_the_variable_reach_rays_workers(lab, recording):
    assert (lab / "loose" / "by_file.on-ray").exists() and (lab / "by_module.on-ray").exists()


def test_a_fresh_process_predicts(lab, workspace, recording):
    done = neurofold(lab, workspace, "predict", "own", recording, "--json")
    assert done.returncode == 0, done.stderr
    (answer,) = json.loads(done.stdout)
    np.testing.assert_allclose(sum(answer["probabilities"].values()), 1, atol=1e-3)


def test_without_the_package_the_error_names_it(lab, workspace, recording):
    done = neurofold(lab, workspace, "predict", "own", recording, installed=False)
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert "neurofold-example" in done.stderr and "log-power" in done.stderr


def test_its_dockerfile_passes_hadolint():
    subprocess.run([Path(sys.executable).with_name("hadolint"), EXAMPLE / "Dockerfile"], check=True)
