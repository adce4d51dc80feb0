"""What holds for every model. A new one fails here until it is listed."""

import numpy as np
import pandas as pd
import pytest
import torch

from neurofold.data.preprocessing.examples import Examples
from neurofold.evaluation.pooling import probabilities_in
from neurofold.study.kinds import Model
from neurofold.study.load import changed
from neurofold.study.schema import Study
from neurofold.training.context import Context
from neurofold.training.model_info import ModelInfo
from neurofold.training.trained import Trained, shape_of, strategy_of

SIGNAL, SPECTRUM, IMAGE = (2, 768), (1, 288), (1, 6, 8)
BAGS = {"training.strategy": {"name": "bags", "size": 2}}
CROPPED = {"training.strategy": "cropped"}
BLEND = {"training.strategy": "blended", "model.candidates": ["covariance", "compact"]}
MODELS = {
    "aligned": (SPECTRUM, {}),
    "band-power": (SIGNAL, {"model.fallback": True}),
    "blend": (SIGNAL, BLEND),
    "braindecode": (SIGNAL, {}),
    "cnn-1d": (SIGNAL, {}),
    "cnn-1d-deep": (SIGNAL, {}),
    "cnn-2d": (IMAGE, {}),
    "cnn-mixed": (SIGNAL, {}),
    "compact": (SIGNAL, {}),
    "covariance": (SIGNAL, {}),
    "dcnn": (SIGNAL, {}),
    "deep-convnet": (SIGNAL, CROPPED),
    "dense": (IMAGE, {}),
    "eegnet-wide": (SIGNAL, {"model.kernel": 9}),
    "envelope": (SPECTRUM, {}),
    "hatami": (SPECTRUM, {}),
    "inception": (SPECTRUM, {}),
    "instance-svm": (SPECTRUM, BAGS),
    "kernels": (SIGNAL, {}),
    "lagged": (SIGNAL, {}),
    "linear-crops": (SIGNAL, CROPPED),
    "log-cross-spectra": (SIGNAL, {}),
    "mi-svm": (SPECTRUM, BAGS),
    "points": (SPECTRUM, {}),
    "random-kernels": (SIGNAL, {}),
    "resnet": (SIGNAL, {"model.widths": [4, 8]}),
    "rnn": (SPECTRUM, {}),
    "set-kernel-svm": (SPECTRUM, BAGS),
    "shallow-convnet": (SIGNAL, CROPPED),
    "small-cnn": ((18, 250), {}),
    "spectral": (SIGNAL, {"model.kernel": "rbf"}),
    "svm": (IMAGE, {}),
    "tangent": (SIGNAL, {}),
    "transient": ((18, 250), {}),
    "vgg": ((18, 250), {"model.width": 2}),
    "waveform": (SIGNAL, {}),
}


def parameters(model):
    return model.parameters() if isinstance(model, torch.nn.Module) else []


@pytest.mark.parametrize(
    "name", sorted(Model.known().keys() - {"detector", "tracker"})
)  # They have their own.
def test_it_trains_is_stored_whole_and_scores_each_subject_by_itself(name, tmp_path):
    example, keys = MODELS[name]
    study = changed(Study(), {"model": name, "training.epochs": 1, "preprocessing.rate_hz": 100, **keys})
    rows = np.arange(12)
    index = pd.DataFrame({"subject": rows // 2, "recording": rows // 2, "label": rows // 2 % 2})
    examples = Examples.of(np.random.default_rng(0).normal(size=(12, *example)).astype("f4"), index)
    info = ModelInfo(study=study, classes=("a", "b"), example=example, channels=(), code_version="")
    strategy = strategy_of(study)
    torch.manual_seed(0)
    network = strategy.build(shape_of(info))
    untrained = strategy.dump(network), [parameter.clone() for parameter in parameters(network)]
    strategy.fit(network, examples, examples.take(rows < 0), Context(study, info.classes, shape_of(info)))
    assert strategy.dump(network) != untrained[0]
    assert not untrained[1] or not all(map(torch.equal, untrained[1], parameters(network)))

    expected = probabilities_in(Trained(info, network).predict(examples)).to_numpy()
    np.testing.assert_allclose(expected.sum(axis=1), 1, atol=1e-5)
    Trained(info, network).save(tmp_path)
    loaded = Trained.load(tmp_path)
    np.testing.assert_array_equal(probabilities_in(loaded.predict(examples)), expected)
    np.testing.assert_allclose(
        probabilities_in(loaded.predict(examples.take(rows < 2))), expected[:2], atol=1e-5
    )
