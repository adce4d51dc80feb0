"""The light install, which only predicts with exports. `python -m neurofold.light` prints its requirements.

They are the package's own but for those left out. This module runs before any of them is installed.
"""

import argparse
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import requires

from neurofold.errors import InputError

NEVER = {
    "great_expectations": "great-expectations",
    "mlflow": "mlflow",
    "optuna": "optuna",
    "pyarrow": "pyarrow",
    "ray": "ray",
    "sklearn": "scikit-learn",
    "torch": "torch",
}
"""Distributions that only training, the registry and networks need, by the name that is imported."""
NOT_FOR = {"eeg": {"h5py", "neo", "nibabel", "pydicom"}, "mrs": {"neo", "numba"}}
"""Those that a modality does without, or needs only for some formats. Each can be added by itself."""
PIP_OPTIONS = "--no-binary fonttools"
"""Matplotlib needs it, and its wheels hold 24 MB of compiled code that only saves time in editing fonts."""
INSTALL = "pip --python ENVIRONMENT install"
"""A light install has no pip of its own."""


class LeftOutError(InputError):
    """Something needs a library that the light install does without."""


def requirements(modalities: Sequence[str]) -> list[str]:
    """Those of a light install for these modalities."""
    unwanted = {*NEVER.values(), *set.intersection(*(NOT_FOR[name] for name in modalities))}
    plain = [line for line in requires("neurofold") or [] if "extra ==" not in line]
    return [line for line in plain if re.split(r"[^\w.-]", line)[0] not in unwanted]


@contextmanager
def explaining_imports(source: object) -> Iterator[None]:
    """Say that `source` needs a library that is left out, if importing one fails."""
    try:
        yield
    except ModuleNotFoundError as error:
        library = error.name or ""
        if library in NEVER:
            library, remedy = (
                NEVER[library],
                f"Use a full install, or complete this one: `{INSTALL} neurofold`.",
            )
        elif library in set.union(*NOT_FOR.values()):
            remedy = f"Add it: `{INSTALL} {library}`."
        else:
            raise
        raise LeftOutError(source, f"needs {library}, which this light install leaves out", remedy) from None


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m neurofold.light", description="Print a requirements file.")
    parser.add_argument("modalities", nargs="+", choices=NOT_FOR, help="what the exports read")
    print(PIP_OPTIONS, *requirements(parser.parse_args().modalities), sep="\n")
