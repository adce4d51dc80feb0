"""The product's code paths, each timed beside what a competent user would otherwise write or install."""
