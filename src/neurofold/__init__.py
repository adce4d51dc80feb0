"""Validated, explained and registered diagnostic models from EEG and MR spectra."""

from neurofold import compat, offline
from neurofold.version import __version__

__all__ = ["__version__"]

offline.stay_offline()
compat.install()
