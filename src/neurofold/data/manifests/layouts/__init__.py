"""Public datasets and standard layouts that need no manifest."""
