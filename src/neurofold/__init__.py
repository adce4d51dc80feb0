"""Validated, explained and registered diagnostic models from EEG and MR spectra.

The names here are the API. Each is imported on first use, and importing the package switches telemetry off.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

from neurofold._internal import offline, shim
from neurofold.version import __version__

if TYPE_CHECKING:
    from neurofold.api.adaptation import Adaptation, adapt
    from neurofold.api.models import Predictor, load
    from neurofold.api.runs import Result, compare, run
    from neurofold.electrodes.montage import Montage
    from neurofold.errors import InputError, NeurofoldError, Notice, ServiceError, TrainingError
    from neurofold.models.base import Estimator, Network, Shape
    from neurofold.signal.continuous import Signal
    from neurofold.steps.compare import Comparison
    from neurofold.study.kinds import (
        Analysis,
        Augmentation,
        Folds,
        Labelling,
        Model,
        Output,
        Pooling,
        Search,
        SegmentTransform,
        SignalTransform,
        Simulation,
        Strategy,
    )
    from neurofold.study.load import load_study
    from neurofold.study.schema import Study
    from neurofold.study.spec import implements

__all__ = [
    "Adaptation",
    "Analysis",
    "Augmentation",
    "Comparison",
    "Estimator",
    "Folds",
    "InputError",
    "Labelling",
    "Model",
    "Montage",
    "Network",
    "NeurofoldError",
    "Notice",
    "Output",
    "Pooling",
    "Predictor",
    "Result",
    "Search",
    "SegmentTransform",
    "ServiceError",
    "Shape",
    "Signal",
    "SignalTransform",
    "Simulation",
    "Strategy",
    "Study",
    "TrainingError",
    "__version__",
    "adapt",
    "compare",
    "implements",
    "load",
    "load_study",
    "run",
]
_HOMES = {
    "api.adaptation": "Adaptation adapt",
    "api.models": "Predictor load",
    "api.runs": "Result compare run",
    "electrodes.montage": "Montage",
    "errors": "InputError NeurofoldError Notice ServiceError TrainingError",
    "models.base": "Estimator Network Shape",
    "steps.compare": "Comparison",
    "study.kinds": "Analysis Augmentation Folds Labelling Model Output Pooling Search SegmentTransform "
    "SignalTransform Simulation Strategy",
    "study.load": "load_study",
    "study.schema": "Study",
    "study.spec": "implements",
    "signal.continuous": "Signal",
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")


def __dir__() -> list[str]:
    return list(__all__)


os.environ.update(offline.ENVIRONMENT)
shim.install()
