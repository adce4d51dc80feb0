"""Rerunning a version from what it stored."""
