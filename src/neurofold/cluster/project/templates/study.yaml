# `neurofold presets @preset --full` prints every key that you can set here.
extends: @preset
name: @quoted_name  # Of the registered model.
intended_use: ""  # For the model card: who may use the model, on whom, and to what end.
data:
  path: @path
