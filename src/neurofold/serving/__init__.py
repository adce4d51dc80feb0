"""Diagnoses over HTTP."""
