"""One file per source of artificial training examples."""
