"""Finding and judging intervals of time, such as seizures, from a score for each short step."""
