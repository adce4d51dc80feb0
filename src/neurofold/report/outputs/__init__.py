"""The optional files of `predict`, which a study lists under `prediction.outputs`."""
