"""One file per way of labelling."""
