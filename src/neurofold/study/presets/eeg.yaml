description: The general default for any labelled cohort of EEG recordings.
data:
  modality: eeg
preprocessing:
  max_rate_hz: 200
  signal:
    - {name: bandpass, low_hz: 0.5}
  window_s: 4
  stride_s: 2
  # Fixed descriptors, because a few dozen subjects are too few to learn filters from.
  segment: [descriptors]
model: {name: dense, widths: [64], dropout: 0.5, l2: 0.001}
training:
  epochs: 30
  epoch_size: 8192
  learning_rate: 0.002
  schedule: cosine
  patience: 15
folds: {name: kfold, k: 5}
gate:
  minimum: {auc: 0.6}
variants:
  linear: {model.widths: []}
  learned-filters: {preprocessing.segment: [], model: compact, training.weight_decay: 0.05}
simulation: slowing
