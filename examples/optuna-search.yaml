# Optuna over keys of the preprocessing, the model and the training at once.
#   neurofold run examples/optuna-search.yaml --data spectra.csv
extends: mrs
model: {name: dense, widths: [64]}
training: {epochs: 60, batch_size: 32, schedule: cosine, validation_share: 0.15}
search:
  name: optuna
  trials: 24
  time_limit_s: 300
  space:
    preprocessing.axis.points: [72, 144, 288]
    model.widths: [[], [64], [128, 32]]
    model.l2: {low: 0.0001, high: 0.1, log: true}
    training.learning_rate: {low: 0.0001, high: 0.01, log: true}
preprocessing:
  axis: {high_ppm: 4.2, low_ppm: 0.5, points: 288}
