description: The general default for any labelled cohort of MR spectra.
data:
  modality: mrs
preprocessing:
  segment: [zscore]
model: {name: dense, widths: [64], dropout: 0.5, l2: 0.01}
training:
  epochs: 60
  batch_size: 32
  learning_rate: 0.001
  schedule: cosine
  patience: 20
  equal_subjects: true
folds: {name: kfold, k: 5}
prediction:
  outputs: [voxel-map, subject-table]
gate:
  minimum: {auc: 0.6}
simulation: spectra
