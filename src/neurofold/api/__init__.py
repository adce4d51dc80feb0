"""The Python API: what the `neurofold` package itself offers."""
