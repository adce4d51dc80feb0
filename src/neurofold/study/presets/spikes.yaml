description: Interictal epileptiform discharges in scalp EEG, after Wlotzka 2022, with a detector for rare spikes.
data:
  modality: eeg
labels:
  name: markers
  markers: [spike]
preprocessing:
  channels: [Fp1, Fp2, F7, F3, Fz, F4, F8, T3, C3, Cz, C4, T4, T5, P3, Pz, P4, T6, O1, O2]
  rate_hz: 125
  signal: [{name: bandpass, low_hz: 0.5, high_hz: 30}, {name: bipolar, pairs: longitudinal-1}]
  window_s: 2
  views:
    - offset_s: 1
    - signal: [{name: bandpass, low_hz: 0.5, high_hz: 30}, {name: bipolar, pairs: longitudinal-2}]
    - signal: [{name: bandpass, low_hz: 0.5, high_hz: 30}, {name: bipolar, pairs: longitudinal-2}]
      offset_s: 1
    - signal: [{name: bandpass, low_hz: 0.5, high_hz: 30}, {name: bipolar, pairs: longitudinal-3}]
    - signal: [{name: bandpass, low_hz: 0.5, high_hz: 30}, {name: bipolar, pairs: longitudinal-3}]
      offset_s: 1
model: transient
training:
  epochs: 30
  epoch_size: 16384
  batch_size: 32
  learning_rate: 0.01
  weight_decay: 0.01
  schedule: cosine
  balance: oversample
  # The loss on a few validation subjects' spikes is too noisy to choose an epoch by.
  validation_share: 0
  patience: null
folds: {name: kfold, k: 5}
evaluation:
  pooling: max
  analyses: [detection, rater-agreement]
prediction:
  outputs: [events]
gate:
  metric: average_precision
  minimum: {auc: 0.7}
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
    preprocessing.views: []
    prediction.outputs: []  # It has no gradient to place an event by.
  small-cnn:
    model: small-cnn
    training: {epochs: 250, epoch_size: null, learning_rate: 0.00002, weight_decay: 0, schedule: constant,
               balance: none}
  small-cnn-weighted:
    model: small-cnn
    training: {epochs: 250, epoch_size: null, learning_rate: 0.00002, weight_decay: 0, schedule: constant,
               balance: weights}
  small-cnn-along-time: {model: {name: small-cnn, along: time}}
  vgg:
    model: vgg
    training: {epoch_size: null, batch_size: 64, learning_rate: 0.00002, weight_decay: 0, schedule: constant}
  no-augmentation: {preprocessing.views: []}
  simulated-spikes: {training.augmentations: [spike-injection]}
  reduced-cap: {preprocessing.channels: [F7, F3, F4, F8, T3, C3, C4, T4, T5, P3, P4, T6, O1, O2]}
simulation:
  name: spikes
  raters: 3
  laptop:
    training: {epochs: 8, epoch_size: 1024}
    folds: {k: 4}
