"""The quality of EEG: its channels frame by frame, its artefacts, and their repair."""
