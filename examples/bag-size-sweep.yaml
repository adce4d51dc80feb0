# Bags of 1 to 51 spectra, the range that Lu et al. tried.
#   neurofold compare examples/bag-size-sweep.yaml --data spectra.csv --grid    # a held-out figure per size
#   neurofold run examples/bag-size-sweep.yaml --data spectra.csv               # each fold chooses its own
extends: tumor-mil
search:
  name: grid
  space:
    training.strategy.size: [1, 6, 11, 16, 21, 26, 31, 36, 41, 46, 51]
