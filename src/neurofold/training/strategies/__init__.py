"""One file per training strategy."""
