"""The networks of braindecode (Schirrmeister et al., 2017), by name."""

import inspect
import re
from contextlib import suppress
from typing import Any

import torch
from torch import Tensor, nn

from neurofold.errors import InputError, suggest
from neurofold.models.base import Network, Shape, Standardise, channels_and_length
from neurofold.models.options.braindecode import FROM_DATA, BraindecodeModel

DEFAULTS = {
    "input_window_seconds": None,
    "final_conv_length": "auto",
    "final_fc_length": "auto",
    "add_log_softmax": False,
}
"""Where a network's own defaults suit only its paper's window, or give no logits."""
DOWNLOADER = re.compile(r"^\s*(?:from|import) (?:pooch|huggingface_hub|requests|urllib|torch\.hub)\b", re.M)


class Braindecode(Network):
    """Scales each channel, and averages the outputs of a network that gives several in time."""

    def __init__(self, spec: BraindecodeModel, shape: Shape) -> None:
        super().__init__()
        channels, length = channels_and_length(spec.network, shape)
        network = _find(spec.network)
        given = {"n_chans": channels, "n_outputs": shape.classes, "n_times": length, "sfreq": shape.rate_hz}
        arguments = _arguments(network, given | DEFAULTS, spec.model_extra or {})
        self.standardise = Standardise((channels, 1))
        try:
            self.network = network(**arguments)
            # This also gives lazy layers their size, which loading stored weights needs.
            with torch.no_grad():
                output = self.network.eval()(torch.zeros(2, channels, length))
            if not isinstance(output, Tensor) or output.shape[:2] != (2, shape.classes):
                raise ValueError("its output is not a score for each class")
        except Exception as error:
            cause = f"{spec.network} fails on {channels} channels of {length} samples: {error}"
            raise InputError("model", cause, "Change its options, the window or the network.") from error
        self.classes = shape.classes
        self.train()

    def forward(self, x: Tensor) -> Tensor:
        return self.network(self.standardise(x)).reshape(len(x), self.classes, -1).mean(dim=2)


def _find(name: str) -> type[nn.Module]:
    """Only braindecode's own list of models is searched."""
    try:
        from braindecode.models.util import models_dict
    except (ImportError, OSError) as error:
        remedy = "Install 'neurofold[braindecode]', with torchaudio from the same index as torch."
        raise InputError("model", f"braindecode cannot be imported ({error})", remedy) from error
    if name not in models_dict:
        raise InputError("model.network", f"braindecode has no network '{name}'", suggest(name, models_dict))
    if DOWNLOADER.search(inspect.getsource(inspect.getmodule(models_dict[name]))):  # type: ignore[arg-type]
        cause = f"{name} can download files, and neurofold contacts nothing that you did not configure"
        raise InputError("model.network", cause, "Choose another, or wrap it in a plug-in of your own.")
    return models_dict[name]


def _arguments(network: type[nn.Module], given: dict[str, Any], options: dict[str, Any]) -> dict[str, Any]:
    """What the network takes of the given facts, and all of the user's options."""
    taken = inspect.signature(network.__init__).parameters
    arguments = {key: value for key, value in given.items() if key in taken}
    for key, value in options.items():
        if key not in taken:
            remedy = suggest(key, set(taken) - {"self", *FROM_DATA})
            raise InputError(f"model.{key}", f"is no option of {network.__name__}", remedy)
        default = taken[key].default
        if isinstance(default, type) and isinstance(value, str):
            value = _layer(key, value)
        elif isinstance(default, nn.Module) and isinstance(value, str):
            value = _layer(key, value)()
        elif type(default) in (int, float) and isinstance(value, str):
            with suppress(ValueError):  # YAML reads 1e-3 as text.
                value = type(default)(value)
        arguments[key] = tuple(value) if isinstance(value, list) and isinstance(default, tuple) else value
    return arguments


def _layer(key: str, name: str) -> type[nn.Module]:
    layers = {k: v for k, v in vars(nn).items() if isinstance(v, type) and issubclass(v, nn.Module)}
    if name not in layers:
        raise InputError(f"model.{key}", f"torch.nn has no layer '{name}'", suggest(name, layers))
    return layers[name]
