description: A blend for MR spectra, of ridges on their aligned points alone.
data:
  modality: mrs
preprocessing:
  segment: [zscore]
model:
  name: blend
  candidates:
    - aligned
    - {name: aligned, kernel: rbf}
    - {name: aligned, baseline: 0.04}
    - {name: aligned, baseline: 0.04, kernel: rbf}
training:
  strategy: blended
  equal_subjects: true
  validation_share: 0  # The inner folds take its place.
folds: {name: kfold, k: 5}
evaluation:
  pooling: log-mean
  analyses: [blend-choice]
prediction:
  outputs: [voxel-map, subject-table]
gate:
  minimum: {auc: 0.6}
variants:
  linear: {model.candidates: [aligned]}
  kernel: {model.candidates: [{name: aligned, kernel: rbf}]}
  unaligned: {model.candidates: [{name: aligned, max_shift: 0}]}
simulation: {name: spectra, laptop: {validation.outcome_columns: [tissue]}}
