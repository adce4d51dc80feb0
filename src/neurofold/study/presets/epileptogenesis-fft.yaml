extends: epileptogenesis
description: Tells epileptogenesis from baseline by the Fourier transform of rodent EEG, after Lu et al. (2019).
preprocessing:
  segment: [zscore, {name: fft, part: real}]
model:
  widths: [16, 16, 16, 16, 16, 32, 32, 32, 32, 64, 64, 64, 64, 128, 128, 128]
  kernel: 3
  dropout: 0.2
variants:
  blend:
    preprocessing.segment: [zscore]
  log-magnitude: {preprocessing.segment.fft.part: log-magnitude}
simulation:
  laptop:
    model: {kernel: 3, head: flatten, stem_stride: 2}
