"""From recordings to shards of examples."""
