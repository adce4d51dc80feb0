"""Whether a light install can run a model."""

from pathlib import Path

from neurofold.errors import InputError
from neurofold.models.blend.options import BlendModel
from neurofold.study.code import methods_in
from neurofold.study.kinds import Model
from neurofold.study.schema import Study
from neurofold.training.model_info import read_info

WITH_PLUGIN = "It uses a plug-in, so whether a light install can run it depends on what that imports."


def needs_torch(study: Study) -> bool:
    """Whether predicting does. A model that brings no `fitting` of its own is a torch module."""
    models = [one for one in methods_in(study.model) if isinstance(one, Model)]
    if any(model.fitting is None for model in models if not isinstance(model, BlendModel)):
        return True
    return any(output.needs_torch for output in study.prediction.outputs)


def light_use(folder: Path) -> str:
    """A sentence for whoever exports the model in this folder."""
    try:
        info = read_info(folder)
    except InputError:  # A model can be exported where its plug-in is not installed.
        return WITH_PLUGIN
    if needs_torch(info.study):
        return "It needs torch, so a light install cannot run it."
    return WITH_PLUGIN if info.plugins else f"A light install for {info.study.data.modality} can run it."
