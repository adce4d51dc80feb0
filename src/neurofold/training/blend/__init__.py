"""Fitting a blend: its members on the same inner folds, then their shares from how they did there."""
