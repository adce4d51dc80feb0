"""MLflow's entry to a model. A copy of this file travels with each version, beside a zip of our source."""

import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any


def _load_pyfunc(data_path: str) -> Any:
    # An installed release opens every earlier model; the zip is for where none is installed.
    if find_spec("neurofold") is None:
        sys.path.append(str(Path(data_path).parents[1] / "code" / "neurofold.zip"))
    from neurofold.registry.package import Package
    from neurofold.registry.pyfunc import FileModel

    return FileModel(Package.load(Path(data_path)))
