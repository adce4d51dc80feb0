"""The adjustment of a model to the equipment of a site."""
