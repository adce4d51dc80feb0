format: 1
name: lab
description: The general default for any labelled cohort of EEG recordings.
intended_use: ''
seed: 0
data:
  path: null
  root: null
  modality: eeg
  rate_hz: null
  unit: null
  spectrometer_mhz: null
  bandwidth_hz: null
  date_order: null
  revision: null
target:
  name: classes
  column: null
labels:
  name: file
  classes: null
  rename: {}
  allow_unlabelled: false
validation:
  on_failure: stop
  min_duration_s: 0.0
  min_rate_hz: null
  min_amplitude_uv: 0.1
  max_amplitude_uv: 20000.0
  max_flat_share: 0.5
  max_missing_share: 0.5
  outcome_columns: []
preprocessing:
  channels:
  - O1
  - O2
  channel_types: {}
  channel_names: scalp
  interpolate: 0
  per_channel: false
  rate_hz: 20.0
  max_rate_hz: 20.0
  skip_s: 0.0
  max_duration_s: null
  signal:
  - name: mains
    width_hz: 4.0
  - name: bandpass
    low_hz: 0.5
    high_hz: null
    order: 4
  window_s: 4.0
  stride_s: 2.0
  fit_windows: false
  span_s: 180.0
  max_loss: 0.2
  views: []
  axis: auto
  reference: naa
  remove_water: true
  segment: []
model:
  name: blend
  candidates:
  - name: tangent
    kernel: linear
    penalty: 0.1
    damping: null
    landmarks: 1000
  inner_folds: 5
training:
  strategy:
    name: blended
    max_examples: 5000
    max_rows: 1200
  augmentations: []
  epochs: 8
  epoch_size: 768
  batch_size: 32
  learning_rate: 0.003
  weight_decay: 0.05
  schedule: cosine
  patience: 10
  batch_norm: running
  cpu_precision: float32
  balance: weights
  equal_subjects: true
  validation_share: 0.0
  validation_by: subject
  block_s: null
  max_blocks: null
  max_duration_s: null
folds:
  name: kfold
  k: 2
search: null
evaluation:
  pooling:
    name: log-mean
  resamples: 50
  analyses: []
prediction:
  operating_point: balanced
  target: 0.9
  min_confidence: 0.7
  outputs: []
promotion: auto
gate:
  minimum:
    auc: 0.6
  beat_chance: true
  metric: auc
  margin: 0.01
  max_loss: 0.02
  holdout_share: 0.0
  min_subjects: 4
  max_excluded_share: 0.0
compute:
  backend: inline
  cpus_per_fold: 1
  gpus_per_fold: auto
  folds_per_gpu: auto
  workers_per_fold: 1
  checkpoint_s: 20.0
  retries: 2
  placement_timeout_s: 1800.0
variants:
  tangent:
    model.candidates:
    - tangent
  log-cross-spectra:
    model.candidates:
    - log-cross-spectra
  lagged:
    model.candidates:
    - lagged
  waveform:
    model.candidates:
    - waveform
  kernels:
    model.candidates:
    - kernels
  spectral:
    model.candidates:
    - spectral
  covariance:
    model.candidates:
    - covariance
  random-kernels:
    model.candidates:
    - random-kernels
  compact:
    model.candidates:
    - compact
  with-network:
    model.candidates:
    - tangent
    - log-cross-spectra
    - lagged
    - waveform
    - kernels
    - compact
simulation:
  name: slowing
  laptop:
    training:
      epochs: 3
      epoch_size: 256
  subjects: 40
  duration_s: 60
  effect: 1.0
