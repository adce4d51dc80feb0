"""Fitting and running the detector."""
