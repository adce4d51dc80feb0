"""The tracker: frames with their past, and boosted trees."""
