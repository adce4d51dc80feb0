"""A registered model, as MLflow loads and serves it."""

import base64
import json
from importlib.metadata import version
from pathlib import Path

import mlflow.pyfunc
import numpy as np
import pandas as pd
import pytest
from mlflow.models import Model
from mlflow.models.utils import validate_schema
from mlflow.pyfunc import scoring_server

from neurofold.data.manifests.read import read_manifest
from neurofold.errors import InputError
from neurofold.registry.opening import open_model


@pytest.fixture(scope="module")
def folder(workspace, undisturbed):
    return open_model("{name}/{version}".format(**undisturbed["model"]), workspace).folder.parents[1]


@pytest.fixture(scope="module")
def model(folder):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)  # So that MLflow's own addition is undone too.
        return mlflow.pyfunc.load_model(str(folder))


@pytest.fixture(scope="module")
def file(tiny_study, tmp_path_factory):
    """The first spectrum of the study's table."""
    lines = (
        Path(read_manifest(tiny_study.data.path).entries[0].location).read_text().splitlines(keepends=True)
    )
    path = tmp_path_factory.mktemp("patient") / "spectrum.csv"
    path.write_text("".join(lines[:2]))
    return str(path)


def test_every_form_of_input_gives_the_answer_that_the_signature_states(model, file):
    expected = model.predict([file])
    validate_schema(expected, model.metadata.get_output_schema())
    assert list(expected) == model.metadata.get_output_schema().input_names()[: expected.shape[1]]
    assert expected["error"].isna().all()
    for given in (
        file,
        Path(file),
        (file,),
        {"path": file},
        pd.Series([file], name="file"),
        pd.DataFrame({"path": [file], "notes": [[1, 2]]}),
        [{"name": Path(file).name, "content": bytearray(Path(file).read_bytes())}],
        np.array(file),
        np.array([file]),
        np.array([[file]]),
    ):
        assert list(model.predict(given)["probabilities"]) == list(expected["probabilities"])


@pytest.mark.parametrize("form", ["inputs", "dataframe_records"])
def test_mlflows_server_takes_a_files_bytes(model, file, form):
    row = {"name": Path(file).name, "content": base64.b64encode(Path(file).read_bytes()).decode()}
    reply = scoring_server.invocations(json.dumps({form: [row]}), "application/json", model, None)
    assert json.loads(reply.response)["predictions"][0]["probabilities"]


@pytest.mark.parametrize(
    "samples",
    [np.ones(9), np.ones((2, 9)), np.ones((1, 2, 9)), [np.ones(9)], [[1.0, 2.0]], {"x": np.ones((2, 9))}],
)
def test_samples_are_refused_with_a_remedy(model, samples):
    with pytest.raises(InputError, match="takes files, not arrays"):
        model.predict(samples)


def test_the_example_has_the_form_of_a_request(model, folder):
    example = Model.load(folder).load_input_example(str(folder))
    assert list(model.predict(example)["path"]) == ["recording.edf"]


def test_the_requirements_have_the_readers_extras(folder):
    required = set((folder / "requirements.txt").read_text().split())
    assert {f"{name}=={version(name)}" for name in ("pynwb", "spec2nii", "mffpy", "mne")} <= required
    assert not [line for line in required if line.startswith(("ray=", "kfp", "dvc", "pytest"))]
