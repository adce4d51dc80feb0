extends: epileptogenesis
description: Tells baseline, early and late epileptogenesis apart in rodent EEG, after Lu et al. (2020).
labels:
  windows:
    - {name: baseline, from_days: -3, to_days: 0}
    - {name: early, from_days: 0, to_days: 3, latent: true}
    - {name: late, event: first_seizure, from_days: -3, to_days: 0, latent: true}
model:
  widths: [16, 16, 16, 16, 16, 32, 32, 32, 32, 64, 64, 64, 64, 128, 128, 128]
  dropout: 0.2
  head: average
training:
  validation_share: 0.2
simulation:
  stimulated: 4
  days: [-2, -1, 0, 1]
  days_before_seizure: [2, 1]
  brief_days: [-4, 4, 6, 8]
  shortest_latent_days: 5.5
