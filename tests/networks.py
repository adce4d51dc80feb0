"""Keys that put a small dense network in place of a general preset's blend, to test training by epochs."""

_STEPWISE = (
    "training={strategy: plain, schedule: cosine, validation_share: 0.15, weight_decay: 0}",
    "evaluation={pooling: mean, analyses: []}",
)
DENSE_MRS = (
    *_STEPWISE,
    "model={name: dense, widths: [64], l2: 0.01}",
    "training={epochs: 60, batch_size: 32, patience: 20}",
)
DENSE_EEG = (
    *_STEPWISE,
    "preprocessing.segment=[descriptors]",
    "model={name: dense, widths: [64], l2: 0.001}",
    "training={epochs: 30, epoch_size: 8192, batch_size: 64, learning_rate: 0.002, patience: 15}",
)
