"""Choosing a study's keys on inner folds."""
