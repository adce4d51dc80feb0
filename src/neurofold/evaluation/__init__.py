"""Pooling, metrics and audits, on tables of predictions."""
