"""Numbers that describe a signal, computed without labels."""
