"""Signal processing of MR spectra."""
