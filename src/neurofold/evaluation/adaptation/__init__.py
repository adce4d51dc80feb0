"""A model's answers at another site: their calibration there, and their figures before and after."""
