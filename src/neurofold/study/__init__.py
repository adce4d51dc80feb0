"""The study: its schema, its presets and how it is loaded."""
