"""One file per kind of file that `predict` writes."""
