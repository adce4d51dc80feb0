description: Localises the epileptic focus in intracranial EEG, channel by channel, with a mixed 1-D and 2-D CNN (Zhao 2020).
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
model: cnn-mixed
training:
  epochs: 100
  batch_size: 135
  schedule: cosine
  patience: 20
  batch_norm: remeasured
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
  # With a few hundred segments, a validation part is too small to choose an epoch by.
  small-cohort:
    training: {epochs: 40, batch_size: 16, validation_share: 0, patience: null}
  entropies-svm:
    preprocessing.segment: [entropies]
    model: {name: svm, kernel: polynomial}
    training.validation_share: 0
  entropies-dense:
    preprocessing.segment: [entropies]
    model: {name: dense, widths: [32, 32], dropout: 0}
    training: {epochs: 100, batch_size: 64}
  entropies-cnn:
    preprocessing.segment: [entropies]
    model: cnn-2d
    training: {epochs: 100, batch_size: 64}
  stft-cnn:
    preprocessing.segment: [stft]
    model: {name: cnn-2d, standardise: row}
    training.batch_size: 64
  cnn-1d-deep: {model: cnn-1d-deep}
  cnn-1d: {model: cnn-1d}
  cnn-1d-band-mixing:
    model: cnn-1d
    training.augmentations: [band-mixing]
  positive-unlabelled:
    preprocessing.segment: [entropies]
    model: {name: dense, widths: [32, 32], dropout: 0}
    training:
      strategy: {name: positive-unlabelled, labelled_share: 0.3173}
      epochs: 100
      batch_size: 64
      balance: none
simulation:
  name: intracranial
  subjects: 20
  channels: 6
  duration_s: 60
  laptop:
    preprocessing: {rate_hz: 128}
    training: {epochs: 8, batch_size: 16}
    folds: {name: kfold, k: 3}
