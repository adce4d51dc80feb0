"""Forgetting a subject: finding all that holds them, and removing it."""
