"""Blends, networks and support vector machines."""
