description: A slower blend for EEG, of ridges on each segment and a compact network.
data:
  modality: eeg
preprocessing:
  max_rate_hz: 200
  signal:
    - {name: bandpass, low_hz: 0.5}
  window_s: 4
  fit_windows: true
model:
  name: blend
  candidates:
    - spectral
    - {name: spectral, kernel: rbf}
    - covariance
    - random-kernels
    - compact
training:
  strategy: blended
  equal_subjects: true
  validation_share: 0  # The inner folds take its place.
  # For the compact network.
  epochs: 8
  epoch_size: 768
  batch_size: 32
  learning_rate: 0.003
  weight_decay: 0.05
  schedule: cosine
folds: {name: kfold, k: 5}
evaluation:
  pooling: log-mean
  analyses: [blend-choice]
gate:
  minimum: {auc: 0.6}
variants:
  spectral: {model.candidates: [spectral]}
  covariance: {model.candidates: [covariance]}
  random-kernels: {model.candidates: [random-kernels]}
  compact: {model.candidates: [compact]}
simulation:
  name: slowing
  laptop:
    training: {epochs: 3, epoch_size: 256}
