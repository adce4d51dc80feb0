"""The sections of every report that say how far its figures can be trusted."""
