"""The options of the models that need torch. They stand apart so that reading a study does not load it."""
