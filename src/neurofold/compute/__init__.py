"""Ray: joining or starting a cluster, and spreading work over it."""
