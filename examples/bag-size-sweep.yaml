# Bags of 1 to 51 spectra, the range that Lu et al. tried. The report plots the inner AUC against the size.
#   neurofold run examples/bag-size-sweep.yaml --data spectra.csv
extends: tumor-mil
search:
  name: grid
  space:
    training.strategy.size: [1, 6, 11, 16, 21, 26, 31, 36, 41, 46, 51]
