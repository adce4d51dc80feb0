description: The general default for any labelled cohort of MR spectra.
data:
  modality: mrs
preprocessing:
  first_order_phase: true
  remove_baseline: true
  segment: [zscore]
model:
  name: blend
  candidates:
    - points
    - {name: points, baseline: 0.015, kernel: rbf}
    - envelope
    - {name: envelope, kernel: rbf}
  inner_folds: 5
training:
  strategy: blended
  equal_subjects: true
  validation_share: 0  # The inner folds take its place.
folds: {name: kfold, k: 5}
evaluation:
  pooling: log-mean
  analyses: [class-signals, reliance, cases, blend-choice]
prediction:
  outputs: [voxel-map, subject-table]
gate:
  minimum: {auc: 0.6}
compute:
  backend: auto
variants:
  linear: {model.candidates: [points]}
  kernel: {model.candidates: [{name: points, kernel: rbf}]}
  unaligned: {model.candidates: [{name: points, max_shift: 0}]}
  envelope: {model.candidates: [envelope]}
simulation: {name: spectra, laptop: {validation.outcome_columns: [tissue]}}
