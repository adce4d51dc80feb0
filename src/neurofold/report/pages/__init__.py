"""One file per page or document."""
