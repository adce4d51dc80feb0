description: Tells epileptogenesis from baseline in one channel of rodent EEG, after Lu et al. (2020).
data:
  modality: eeg
labels:
  name: timeline
  windows:
    - {name: baseline, from_days: -3, to_days: 0}
    - {name: epileptogenesis, from_days: 6, to_days: 9, latent: true}  # the 7th to the 9th day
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
  name: resnet
  widths: [16, 16, 16, 16, 32, 32, 32, 32, 64, 64, 64, 64, 128, 128, 128]
  kernel: 32
  dropout: 0.25
  head: flatten
training:
  epochs: 50
  batch_size: 128
  learning_rate: 0.0005
  schedule: plateau
  patience: 10
  batch_norm: remeasured
  block_s: 3600
  max_blocks: 25
  validation_by: time
  validation_share: 0.1
folds: leave-one-out
evaluation:
  analyses:
    - pooling-lengths
    - controls
    - score-distributions
    - time-course
    - segment-maps
    - last-layer
    - certain-spectra
prediction:
  outputs: [time-course]
gate:
  minimum: {auc: 0.6}
variants:
  blend:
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
    training: {strategy: {name: blended, max_examples: 5000}, equal_subjects: true, balance: weights, validation_share: 0}
  4-block:
    model: {name: resnet, widths: [16, 16, 16, 16, 16], dropout: 0.2, head: average}
  fnn:
    model: {name: dense, widths: [1024, 256, 128], batch_norm: true, dropout: 0.5, l2: 0.01, standardise: false}
  dcnn:
    model: {name: dcnn}
  eegnet-1:
    model: {name: eegnet-wide, widths: [8, 16, 32]}
  eegnet-2:
    model: {name: eegnet-wide, widths: [16, 16, 32, 32, 64, 64]}
  eegnet-2-seven:
    model: {name: eegnet-wide, widths: [16, 16, 32, 32, 64, 64, 128]}
simulation:
  name: rodents
  laptop:
    model: {widths: [8, 16, 16], kernel: 9, dropout: 0, head: average, halve_every: 1, stem_stride: 4}
    training: {epochs: 6, epoch_size: 1024, batch_size: 32, learning_rate: 0.005, schedule: cosine,
               batch_norm: running}
    variants:
      4-block: {model: {widths: [8], dropout: 0}}
      fnn: {model: {widths: [128, 32, 16]}}
      dcnn: {model: {layers: [[8, 7], [8, 7], [8, 7], [8, 7], [8, 7], [16, 5], [16, 5], [16, 5], [16, 3]]}}
      eegnet-1: {model: {widths: [2, 4, 8], kernel: 33}}
      eegnet-2: {model: {widths: [4, 4, 8, 8, 16, 16], kernel: 33}}
      eegnet-2-seven: {model: {widths: [4, 4, 8, 8, 16, 16, 32], kernel: 33}}
