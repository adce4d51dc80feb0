"""Plumbing that knows nothing of EEG, spectra or studies."""
