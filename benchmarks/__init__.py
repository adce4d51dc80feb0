"""Measurements. `python -m benchmarks` has speed and memory, and `python -m benchmarks.NAME` the others."""
