description: The general default for any labelled cohort of EEG recordings.
data:
  modality: eeg
preprocessing:
  max_rate_hz: 200
  clean: always
  signal:
    - mains
    - {name: bandpass, low_hz: 0.5}
  window_s: 4
  fit_windows: true
model:
  name: blend
  candidates:
    - {name: tangent, average_reference: true}
    - log-cross-spectra
    - {name: lagged, average_reference: true}
    - {name: kernels, average_reference: true}
    - {name: waveform, fallback: true}
    - {name: band-power, fallback: true}
  inner_folds: 5
training:
  strategy: {name: blended, max_examples: 5000}
  equal_subjects: true
  validation_share: 0  # The inner folds take its place.
  # For a network among the candidates.
  epochs: 8
  epoch_size: 768
  batch_size: 32
  learning_rate: 0.003
  weight_decay: 0.05
  schedule: cosine
folds: {name: kfold, k: 5}
evaluation:
  pooling: log-mean
  analyses: [class-signals, reliance, cases, blend-choice, site-changes]
gate:
  minimum: {auc: 0.6}
compute:
  backend: auto
variants:
  tangent: {model.candidates: [{name: tangent, average_reference: true}]}
  log-cross-spectra: {model.candidates: [log-cross-spectra]}
  lagged: {model.candidates: [{name: lagged, average_reference: true}]}
  waveform: {model.candidates: [{name: waveform, fallback: true}]}
  kernels: {model.candidates: [{name: kernels, average_reference: true}]}
  band-power: {model.candidates: [{name: band-power, fallback: true}]}
  spectral: {model.candidates: [spectral]}
  covariance: {model.candidates: [covariance]}
  random-kernels: {model.candidates: [random-kernels]}
  compact: {model.candidates: [compact]}
  with-network:
    model.candidates:
      - {name: tangent, average_reference: true}
      - log-cross-spectra
      - {name: lagged, average_reference: true}
      - {name: kernels, average_reference: true}
      - {name: waveform, fallback: true}
      - {name: band-power, fallback: true}
      - compact
simulation:
  name: slowing
  laptop:
    training: {epochs: 3, epoch_size: 256}
