"""One file per family of EEG formats."""
