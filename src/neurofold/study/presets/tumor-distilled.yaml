description: Brain tumours from MR spectra with noisy labels, by data distillation and mixing (Lu et al.).
data:
  modality: mrs
preprocessing:
  first_order_phase: true
  remove_baseline: true
  segment: [zscore]
model: {name: resnet, widths: [16, 16, 32, 32, 64, 64, 128], kernel: 32, dropout: 0.55}
training:
  strategy: {name: distilled, runs: 100, share: 0.5, factor: 3, weight: 0.5, mix_with: both}
  epochs: 200
  batch_size: 32
  learning_rate: 0.001
  patience: 20
  batch_norm: remeasured
  balance: oversample
folds: {name: kfold, k: 10}
evaluation:
  analyses: [distillation, spectrum-maps, spectrum-clusters, ratings]
prediction:
  outputs: [voxel-map, subject-table]
gate:
  minimum: {auc: 0.6}
variants:
  blend:
    model:
      name: blend
      candidates: [points, {name: points, baseline: 0.015, kernel: rbf}, envelope, {name: envelope, kernel: rbf}]
      inner_folds: 5
    training: {strategy: blended, equal_subjects: true, balance: weights, validation_share: 0}
    evaluation.pooling: log-mean
  equal-patients: {training.equal_subjects: true}
  plain: {training.strategy: plain}
  mixing-only: {training.strategy.share: 1}
  noise: {training.strategy.share: 1, training.strategy.mix_with: noise}
  same-class: {training.strategy.mix_with: same}
  other-class: {training.strategy.mix_with: other}
  fnn: {model: {name: dense, widths: [128, 32], dropout: 0, standardise: false}}
  fnn-mixing-only:
    model: {name: dense, widths: [128, 32], dropout: 0, standardise: false}
    training.strategy.share: 1
  fnn-plain:
    model: {name: dense, widths: [128, 32], dropout: 0, standardise: false}
    training.strategy: plain
  rnn: {model: rnn}
  rnn-mixing-only: {model: rnn, training.strategy.share: 1}
  rnn-plain: {model: rnn, training.strategy: plain}
  inception: {model: inception}
  inception-mixing-only: {model: inception, training.strategy.share: 1}
  inception-plain: {model: inception, training.strategy: plain}
simulation:
  name: spectra
  subjects: 240
  laptop:
    # Two blocks see too little of the axis to tell one peak from another, so the head reads every position.
    model: {widths: [8, 8], kernel: 9, dropout: 0.1, stem_stride: 2, head: flatten}
    training.strategy.scout: {name: dense, widths: [128, 32], dropout: 0, standardise: false}
    training.epochs: 3
    training.batch_size: 64
    folds.k: 3
    validation.outcome_columns: [tissue]
    evaluation.analyses.distillation.findings: tissue
