# The mixing grid of Lu et al.: 144 settings. With the preset's ResNet this is work for a cluster.
#   neurofold compare examples/mixing-grid.yaml --data spectra.csv --grid    # a held-out figure per setting
#   neurofold run examples/mixing-grid.yaml --data spectra.csv               # each fold chooses its own
extends: tumor-distilled
search:
  name: grid
  space:
    training.strategy.share: [0.25, 0.5, 0.75]
    training.strategy.weight: [0.05, 0.2, 0.35, 0.5]
    training.strategy.factor: [1, 3, 5, 9]
    training.strategy.mix_with: [same, other, both]
