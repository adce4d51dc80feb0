"""Manifests, labels, folds, shards and the workspace."""
