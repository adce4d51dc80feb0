"""The detector: frames in their context, and boosted trees."""
