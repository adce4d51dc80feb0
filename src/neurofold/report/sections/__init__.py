"""The standing sections of a run's report."""
