description: Normal or pathological clinical EEG, by the networks of Schirrmeister et al. 2017.
data:
  modality: eeg
validation:
  outcome_columns: [report]
preprocessing:
  channels: [A1, A2, C3, C4, Cz, F3, F4, F7, F8, Fp1, Fp2, Fz, O1, O2, P3, P4, Pz, T3, T4, T5, T6]
  rate_hz: 100
  skip_s: 60
  max_duration_s: 1200
  signal:
    - {name: clip, limit_uv: 800}
  # Each segment holds the 600 crops of 6 s that start before the next segment does.
  window_s: 12
  stride_s: 6
model: deep-convnet
training:
  strategy: cropped
  epochs: 35
  batch_size: 64
  learning_rate: 0.001
  balance: none
folds: {name: given, on_overlap: test-only}
evaluation:
  analyses: [crops, band-power-maps, perturbation-maps, report-words]
gate:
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
    evaluation.pooling: log-mean
  shallow: {model: shallow-convnet}
  linear: {model: linear-crops}
  train-1-min: {training.max_duration_s: 60}
  train-2-min: {training.max_duration_s: 120}
  train-4-min: {training.max_duration_s: 240}
  train-8-min: {training.max_duration_s: 480}
  train-16-min: {training.max_duration_s: 960}
  both-1-min: {preprocessing.max_duration_s: 60}
  both-2-min: {preprocessing.max_duration_s: 120}
  both-4-min: {preprocessing.max_duration_s: 240}
  both-8-min: {preprocessing.max_duration_s: 480}
  both-16-min: {preprocessing.max_duration_s: 960}
  architecture-search:
    search:
      name: optuna
      metric: accuracy
      trials: 12
      random_trials: 4
      time_limit_s: 37800  # The paper's 3.5 hours, for each of three inner folds.
      space:
        model.kernel: {low: 3, high: 15, integer: true}
        model.stride: [1, 2, 3]
        model.activation: [elu, relu, square, identity]
        model.pool: [max, mean]
        model.pool_length: {low: 1, high: 5, integer: true}
simulation:
  name: pathology
  laptop:
    model: {crop_step: 81}
    training: {epochs: 12, batch_size: 32, schedule: cosine, patience: null}
