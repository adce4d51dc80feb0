"""braindecode's networks by name. `test_contract.py` trains, stores and reloads one."""

import sys
from importlib import metadata
from types import ModuleType

import pytest
import torch
from braindecode.models import ShallowFBCSPNet
from braindecode.models.util import models_dict

from neurofold.errors import InputError
from neurofold.models.base import Shape
from neurofold.study.load import changed, load_study

SHAPE = Shape((3, 400), 2, 100.0)


def built(options, shape=SHAPE):
    study = changed(load_study("eeg", overrides=[f"model={{name: braindecode, {options}}}"]), {"seed": 1})
    return study.model.resolve()(study.model, shape).eval()


def test_it_answers_as_braindecodes_own_network_with_those_options():
    ours = built("n_filters_time: 5, n_filters_spat: '5', batch_norm_alpha: 1e-1, drop_prob: '0.5'")
    theirs = ShallowFBCSPNet(3, 2, 400, n_filters_time=5, n_filters_spat=5, final_conv_length="auto").eval()
    theirs.load_state_dict(ours.network.state_dict())
    x = torch.randn(4, 3, 400)
    torch.testing.assert_close(ours(x).softmax(dim=1), theirs(x).softmax(dim=1))


def test_outputs_in_time_become_one_and_a_layer_is_named_from_torch():
    assert built("final_conv_length: 2")(torch.randn(1, 3, 400)).shape == (1, 2)
    network = built("network: EEGInceptionERP, activation: Tanh")
    assert any(isinstance(layer, torch.nn.Tanh) for layer in network.modules())


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("network: ShallowFBCSP", "Did you mean 'ShallowFBCSPNet'"),
        ("network: get_output_shape", "has no network"),
        ("drop_probe: 0.1", "Did you mean 'drop_prob'"),
        ("n_chans: 4", "taken from the data"),
        ("network: EEGInceptionERP, activation: os", "torch.nn has no layer 'os'"),
        ("filter_time_length: 500", "fails on 3 channels of 400 samples"),
    ],
)
def test_what_cannot_be_built_is_explained(options, said):
    with pytest.raises(InputError, match=said):
        built(options)


def test_a_network_that_can_download_is_never_built(monkeypatch, tmp_path):
    (tmp_path / "fetching.py").write_text("def positions():\n    import pooch\n")
    module = ModuleType("fetching")
    module.__file__ = str(tmp_path / "fetching.py")
    monkeypatch.setitem(sys.modules, "fetching", module)
    monkeypatch.setitem(models_dict, "Fetching", type("Fetching", (), {"__module__": "fetching"}))
    with pytest.raises(InputError, match="Fetching can download"):
        built("network: Fetching")


def test_without_the_extra_the_study_is_refused(monkeypatch):
    monkeypatch.setattr(metadata, "distributions", lambda name: iter(()))
    with pytest.raises(InputError, match=r"pip install 'neurofold\[braindecode\]'"):
        load_study("eeg", overrides=["model=braindecode"])
