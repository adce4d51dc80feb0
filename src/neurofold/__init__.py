"""Validated, explained and registered diagnostic models from EEG and MR spectra."""

__version__ = "0.1.0"
