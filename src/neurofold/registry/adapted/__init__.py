"""Versions that were adapted to a site. Each site has a registered model of its own."""
