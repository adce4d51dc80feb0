"""The routes behind the viewer of EEG and spectra. Its drawing is in static/viewer*.js."""
