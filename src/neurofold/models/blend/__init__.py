"""The general presets' model: ridge regressions on stored features, and their weighted mean."""
