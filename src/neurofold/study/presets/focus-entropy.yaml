description: Localises the epileptic focus from eight entropies of each frequency band, with a small CNN (Zhao 2020).
data:
  modality: eeg
labels:
  name: channel
  classes: [non-focal, focal]
  rename: {N: non-focal, F: focal}  # The names of Bonn's sets.
preprocessing:
  per_channel: true
  signal:
    - {name: bandpass, low_hz: 0.5}
  window_s: 20
  segment: [entropies]
model: cnn-2d
training:
  epochs: 100
  batch_size: 64
  schedule: cosine
  patience: 20
folds: {name: kfold, k: 10}
evaluation:
  analyses: [channel-map, embedding]
prediction:
  outputs: [channel-map]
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
    evaluation.pooling: log-mean
    preprocessing.segment: []
  svm:
    model: {name: svm, kernel: polynomial}
    training.validation_share: 0
  dense:
    model: {name: dense, widths: [32, 32], dropout: 0}
  band-mixing:
    training.augmentations: [band-mixing]
simulation:
  name: intracranial
  subjects: 20
  channels: 6
  duration_s: 120
  laptop:
    training: {epochs: 40}
    folds: {name: kfold, k: 5}
