"""The quality of MR spectra."""
