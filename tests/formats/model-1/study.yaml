format: 1
name: eeg-simulated
description: The general default for any labelled cohort of EEG recordings.
seed: 0
data:
  path: null
  modality: eeg
  rate_hz: null
  unit: null
  spectrometer_mhz: null
  bandwidth_hz: null
  date_order: null
  revision: null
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
preprocessing:
  channels:
  - O1
  - O2
  per_channel: false
  rate_hz: 128.0
  max_rate_hz: 200.0
  skip_s: 0.0
  max_duration_s: null
  signal:
  - name: bandpass
    low_hz: 0.5
    high_hz: null
    order: 4
  window_s: 4.0
  stride_s: 2.0
  max_loss: 0.2
  views: []
  axis: auto
  reference: naa
  remove_water: true
  segment:
  - name: descriptors
    bands: 20
    lags:
    - 1
    - 2
    - 4
    - 8
    - 16
model:
  name: dense
  widths:
  - 2
  dropout: 0.5
  batch_norm: false
  standardise: true
  l2: 0.001
training:
  strategy:
    name: plain
  augmentations: []
  epochs: 3
  epoch_size: 8192
  batch_size: 64
  learning_rate: 0.002
  weight_decay: 0.0
  schedule: cosine
  patience: 15
  balance: weights
  equal_subjects: false
  validation_share: 0.15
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
    name: mean
  resamples: 20
  analyses: []
prediction:
  outputs: []
promotion: auto
gate:
  minimum:
    auc: 0.6
  metric: auc
  margin: 0.01
  holdout_share: 0.2
  min_subjects: 4
  max_excluded_share: 0.0
compute:
  backend: inline
  cpus_per_fold: 1
  gpus_per_fold: auto
  workers_per_fold: 1
  checkpoint_s: 20.0
  retries: 2
  placement_timeout_s: 1800.0
variants: {}
simulation:
  name: slowing
  laptop: {}
  subjects: 8
  duration_s: 12
  effect: 1.0
