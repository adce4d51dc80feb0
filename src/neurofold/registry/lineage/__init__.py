"""Where a run and a version came from, and what changed between two."""
