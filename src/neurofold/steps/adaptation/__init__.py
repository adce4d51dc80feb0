"""Adapting a finished model to a site."""
