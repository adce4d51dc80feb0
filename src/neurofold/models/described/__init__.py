"""Ridge regression on stored descriptions: the candidates of the general presets. They need no torch."""
