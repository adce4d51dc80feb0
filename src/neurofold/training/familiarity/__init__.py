"""Whether a recording is like those that a model was trained on, in the features that the model reads."""
