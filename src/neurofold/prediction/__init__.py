"""From a raw file to a diagnosis."""
