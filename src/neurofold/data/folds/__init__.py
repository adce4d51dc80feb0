"""Dividing a cohort for testing."""
