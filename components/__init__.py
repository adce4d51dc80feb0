"""KFP components, one per step. Each only calls `neurofold.cluster.tasks`, which the image holds."""
