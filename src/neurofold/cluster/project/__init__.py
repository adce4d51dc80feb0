"""A lab's own Git and DVC project."""
