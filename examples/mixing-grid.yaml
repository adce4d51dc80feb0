# The mixing grid of Lu et al.: 144 trials for each fold. With the preset's ResNet this is work for a cluster.
#   neurofold run examples/mixing-grid.yaml --data spectra.csv
extends: tumor-distilled
search:
  name: grid
  space:
    training.strategy.share: [0.25, 0.5, 0.75]
    training.strategy.weight: [0.05, 0.2, 0.35, 0.5]
    training.strategy.factor: [1, 3, 5, 9]
    training.strategy.mix_with: [same, other, both]
