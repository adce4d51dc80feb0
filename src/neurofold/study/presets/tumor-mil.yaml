description: Brain tumours from bags of each patient's MR spectra, by multiple-instance learning (Lu et al.).
data:
  modality: mrs
preprocessing:
  first_order_phase: true
  remove_baseline: true
  segment: [zscore]
model: hatami
training:
  strategy: {name: bags, size: 31, pooling: 3pool, bags_per_example: 3}
  epochs: 30
  batch_size: 32
  learning_rate: 0.001
  patience: 10
  batch_norm: remeasured
  validation_share: 0.2
folds: {name: kfold, k: 5}
evaluation:
  analyses: [attention, spectrum-maps, spectrum-clusters, ratings]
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
  single: {training.strategy: plain}
  3pool-fixed: {training.strategy.resample: false}
  attention: {training.strategy.pooling: attention}
  attention-fixed: {training.strategy.pooling: attention, training.strategy.resample: false}
  instance-svm: {model: instance-svm}
  mi-svm: {model: mi-svm}
  set-kernel-svm: {model: set-kernel-svm}
  mlp: {model: {name: dense, widths: [128, 32], dropout: 0, standardise: false}}
  mlp-single:
    model: {name: dense, widths: [128, 32], dropout: 0, standardise: false}
    training.strategy: plain
  mlp-attention:
    model: {name: dense, widths: [128, 32], dropout: 0, standardise: false}
    training.strategy.pooling: attention
  inception: {model: inception}
  inception-single: {model: inception, training.strategy: plain}
  inception-attention: {model: inception, training.strategy.pooling: attention}
simulation:
  name: spectra
  laptop:
    model.layers: [[8, 11], [16, 11], [16, 7], [32, 5]]
    training.strategy.pooling: attention
    training.epochs: 6
    folds.k: 3
    validation.outcome_columns: [tissue]
