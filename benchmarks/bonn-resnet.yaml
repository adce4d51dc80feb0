# A small residual network on the five sets of the Bonn EEG (Andrzejak et al. 2001):
#   neurofold run benchmarks/bonn-resnet.yaml --data BONN
description: The residual network on Bonn's five sets, in five folds by file.
preprocessing:
  window_s: 5
  stride_s: 4.6
  segment: [zscore]
model: {name: resnet, widths: [16, 16, 32, 32], kernel: 9, dropout: 0, halve_every: 1, stem_stride: 2}
training:
  epochs: 12
  batch_size: 32
  learning_rate: 0.005
  schedule: cosine
  validation_share: 0
folds: {name: kfold, k: 5}
