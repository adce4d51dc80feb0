description: Localises the epileptic focus when only some focal channels are labelled, from band entropies (Zhao 2020).
data:
  modality: eeg
labels:
  name: channel
  classes: [non-focal, focal]
  allow_unlabelled: true
  rename: {N: non-focal, F: focal}  # The names of Bonn's sets.
preprocessing:
  per_channel: true
  signal:
    - {name: bandpass, low_hz: 0.5}
  window_s: 20
  segment: [entropies]
model: {name: dense, widths: [32, 32], dropout: 0}
training:
  epochs: 100
  batch_size: 64
  schedule: cosine
  patience: 20
  balance: none
  strategy:
    name: positive-unlabelled
    prior: 0.5
    labelled_share: 0.3173  # For fully labelled data alone: the thesis's 2,142 of a fold's 6,750 focal examples.
folds: {name: kfold, k: 10}
evaluation:
  analyses: [positive-unlabelled, channel-map, embedding]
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
  unbiased: {training.strategy.risk: unbiased}
  as-negative: {training.strategy.risk: as-negative}
  as-negative-weighted: {training.strategy.risk: as-negative, training.balance: weights}
  all-labels: {training.strategy: plain}
simulation:
  name: intracranial
  subjects: 20
  channels: 6
  duration_s: 120
  laptop:
    folds: {name: kfold, k: 5}
