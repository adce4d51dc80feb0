"""Electrodes: their names, where they lie, and estimating one from others."""
