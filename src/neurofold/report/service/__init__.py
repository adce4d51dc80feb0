"""The page of a model in service."""
