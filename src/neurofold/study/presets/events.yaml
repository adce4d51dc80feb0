description: Finds any events that are marked with a start and an end. Steps and tolerances follow the marks' durations.
data:
  modality: eeg
target: {name: intervals}
labels: intervals
validation:
  # A long recording has bad hours and dead channels, and the rest of it is still wanted.
  max_flat_share: 1
  max_missing_share: 1
  min_rate_hz: 40  # A band that a file's rate cannot hold counts as background.
preprocessing:
  channels: all
  frames: true
  max_rate_hz: 1000
  clean: never  # A seizure looks like the artefacts that cleaning removes.
  window_s: 1
  fit_windows: true
model: detector
training:
  validation_share: 0  # The inner folds take its place.
folds: {name: auto, k: 5}
prediction:
  outputs: [intervals]
gate:
  metric: f1
compute:
  backend: auto
simulation: {name: seizures, subjects: 8, duration_s: 1800, channels: 4, events: 8, event_s: [1, 4], snr: [1.5, 4], mark: event}
