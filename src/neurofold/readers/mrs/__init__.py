"""One file per family of spectroscopy formats."""
