description: The general default for any labelled cohort of EEG recordings.
data:
  modality: eeg
preprocessing:
  max_rate_hz: 200
  signal:
    - {name: bandpass, low_hz: 0.5}
    - {name: clip, limit_uv: 2000}
  window_s: 4
  stride_s: 2
model: compact
training:
  epochs: 25
  epoch_size: 4096
  learning_rate: 0.003
  weight_decay: 0.05
  schedule: cosine
  patience: 12
folds: {name: kfold, k: 5}
gate:
  minimum: {auc: 0.6}
simulation:
  name: slowing
  laptop:
    training: {epochs: 12}
