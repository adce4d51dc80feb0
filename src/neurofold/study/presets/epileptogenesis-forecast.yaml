description: Forecasts the days to an animal's first seizure from one channel of rodent EEG.
data:
  modality: eeg
target: {name: survival, called: days to the first seizure, origin: the stimulation}
labels: latency
validation:
  # Telemetry can fail for most of an hourly file. Its bad segments are dropped, and the rest is used.
  max_flat_share: 1
  max_missing_share: 1
  min_amplitude_uv: 0
preprocessing:
  rate_hz: 512
  signal:
    - {name: bandpass, low_hz: 0.5, high_hz: 160}
    - {name: notch, frequency_hz: 50}
    - {name: outliers, window: 50, threshold: 3}
  window_s: 5
  max_loss: 0.2
  segment: [zscore]
model:
  name: blend
  inner_folds: 5
  candidates:
    - {name: tangent, average_reference: true}
    - log-cross-spectra
    - {name: lagged, average_reference: true}
    - {name: kernels, average_reference: true}
    - {name: waveform, fallback: true}
    - {name: band-power, fallback: true}
training:
  strategy: {name: blended, max_examples: 5000}
  equal_subjects: true
  validation_share: 0  # The inner folds take its place.
folds: {name: kfold, k: 5}
evaluation:
  analyses: [risk-course]
prediction:
  outputs: [risk-course]
gate:
  metric: concordance
  minimum: {concordance: 0.6}
compute:
  backend: auto
simulation:
  name: rodents
  stimulated: 20
  seizure_free: 3
  controls: 1
  minutes: 1
  days: [-1, 1, 3, 5, 8, 11, 14, 18, 22]
  brief_days: []
  shortest_latent_days: 5
  latent_days: [5, 24]
  follows: time-left
  first_severity: 0
  effect: 3
