"""Seeded cohorts for demos and tests, written as real files."""
