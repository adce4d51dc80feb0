"""What is run. A row changes its preset only as far as the data and the cost on a CPU demand."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import reduce
from pathlib import Path
from typing import Any

from benchmarks.papers import cohorts
from neurofold.electrodes.positions import CAP_10_20
from neurofold.study.load import changed, load_study
from neurofold.study.schema import Study


@dataclass(frozen=True)
class Row:
    """One network on one cohort. `fitting` suits the preset to the data, and holds for the blend too."""

    preset: str
    cohort: Callable[[Path], Path]
    fitting: dict[str, Any]
    level: str
    metric: str = "auc"
    folds: int | None = None
    """How many of the study's folds are run; None means all."""
    variants: tuple[str, ...] = ()
    """Those of the preset, applied in this order."""
    changes: dict[str, Any] = field(default_factory=dict)
    """For the network alone."""
    analyses: tuple[str, ...] = ()

    def studies(self, data: Path) -> tuple[Study, Study]:
        """The network's and the blend's."""
        study = changed(load_study(self.preset, data=str(data)), self.fitting | {"compute.backend": "inline"})
        network = reduce(changed, [*(study.variants[name] for name in self.variants), self.changes], study)
        return network, changed(study, study.variants["blend"])

    def varied(self, *variants: str, **changes: Any) -> "Row":
        """This row with further variants, and further changes by section."""
        return replace(self, variants=self.variants + variants, changes=self.changes | changes)


FOUR, TWO = {"folds": {"name": "kfold", "k": 4}}, {"folds": {"name": "kfold", "k": 2}}
# Bonn's files have 173.61 Hz, a label each and no clock.
ON_BONN = FOUR | {
    "labels": "file",
    "preprocessing": {"rate_hz": "auto", "signal": [{"name": "bandpass", "low_hz": 0.5}]},
    "training": {"block_s": None, "max_blocks": None, "validation_by": "subject"},
    "evaluation.analyses": [],
    "prediction.outputs": [],
}
BONN = Row("epileptogenesis", cohorts.bonn, ON_BONN, "recording", "accuracy", folds=1)
# Ten minutes of each animal and class, where the papers draw 25 hours.
RATS = Row(
    "epileptogenesis",
    cohorts.rats,
    {"training": {"block_s": 60, "max_blocks": 10}},
    "segment",
    folds=1,
    analyses=("pooling-lengths",),
)
DEMENTIA = Row(
    "pathology",
    cohorts.dementia,
    FOUR | {"preprocessing": {"channels": list(CAP_10_20), "skip_s": 0}, "validation.min_rate_hz": 90},
    "subject",
)
MAPS = "band-power-maps", "perturbation-maps"
DISTILLED = Row("tumor-distilled", cohorts.frankfurt, TWO, "subject")
BAGS = replace(DISTILLED, preset="tumor-mil")
FOCUS = Row("focus", cohorts.bonn_focus, FOUR, "recording")
SPIKES = Row("spikes", cohorts.spikes, TWO, "segment", "average_precision", folds=1, analyses=("detection",))
EYES = replace(
    FOCUS,
    cohort=cohorts.bonn_eyes,
    fitting=FOUR | {"labels.rename": {"Z": "non-focal", "O": "focal"}},
    folds=2,
)
SMALL_CNN = SPIKES.varied("small-cnn-weighted")
FREQUENT = replace(SPIKES, cohort=cohorts.frequent_spikes).varied("no-augmentation")
# One ridge regression on the very input that the networks get.
LINEAR = BAGS.varied("blend", model={"candidates": [{"name": "points", "max_shift": 0, "smoothing": 0}]})
MACHINES = "instance-svm", "mi-svm", "set-kernel-svm"

FOCUS_NETWORKS = {
    "focus": FOCUS,
    **{
        f"focus/{name}": FOCUS.varied(name)
        for name in (
            "entropies-dense",
            "entropies-cnn",
            "positive-unlabelled",
            "stft-cnn",
            "cnn-1d-deep",
            "cnn-1d",
        )
    },
}
EYES_NETWORKS = {
    f"focus/eyes/{name}": EYES.varied(name) for name in ("entropies-dense", "entropies-cnn", "cnn-1d-deep")
}
TUMOUR_NETWORKS = {
    **{f"tumor-distilled/{name}": DISTILLED.varied(name) for name in ("plain", "fnn", "fnn-plain")},
    "tumor-mil": BAGS,
    "tumor-mil/rnn": BAGS.varied(model="rnn"),
    **{f"tumor-mil/{name}": BAGS.varied(name) for name in ("single", "mlp", "mlp-attention")},
}

ROWS = {
    "epileptogenesis": BONN,
    "epileptogenesis-fft": replace(BONN, preset="epileptogenesis-fft"),
    "epileptogenesis-staging": replace(BONN, preset="epileptogenesis-staging"),
    "epileptogenesis/rats": RATS,
    "pathology": replace(DEMENTIA, changes={"model.crop_step": 27}, analyses=MAPS),
    "pathology/shallow": replace(DEMENTIA, changes={"model.crop_step": 15}, analyses=MAPS).varied("shallow"),
    **FOCUS_NETWORKS,
    "focus/entropies-svm": FOCUS.varied("entropies-svm"),
    "focus/kernels": FOCUS.varied("blend", model={"candidates": ["kernels"]}),
    "focus/eyes": EYES,
    **EYES_NETWORKS,
    **{
        f"{name}+small-cohort": row.varied("small-cohort")
        for name, row in (FOCUS_NETWORKS | EYES_NETWORKS).items()
    },
    "tumor-distilled": DISTILLED,
    "tumor-mil/inception": BAGS.varied("inception"),
    **TUMOUR_NETWORKS,
    **{f"tumor-mil/{name}": BAGS.varied(name) for name in MACHINES},
    **{f"{name}+equal-patients": row.varied("equal-patients") for name, row in TUMOUR_NETWORKS.items()},
    "tumor-mil/linear": LINEAR.varied(training={"equal_subjects": False}),
    "tumor-mil/linear+equal-patients": LINEAR,
    "spikes": SPIKES,
    # As many steps as in the row above, so that only the data differs.
    "spikes/3-minutes": replace(SPIKES, cohort=cohorts.longer_spikes).varied(training={"epoch_size": 7788}),
    "spikes/small-cnn-weighted": SMALL_CNN,
    "spikes/small-cnn-faster": SMALL_CNN.varied(training={"epochs": 25, "learning_rate": 0.001}),
    "spikes/small-cnn-frequent": FREQUENT.varied("small-cnn-weighted"),
    "spikes/small-cnn-timed": replace(FREQUENT, cohort=cohorts.timed_spikes).varied("small-cnn-weighted"),
    # An epoch draws as many examples as there are training segments, from all six views of them.
    "spikes/vgg": SPIKES.varied("vgg", training={"epochs": 8, "epoch_size": 1320}),
    # An eighth of the width, at eight times the rate.
    "spikes/vgg-narrow-frequent": FREQUENT.varied(
        "vgg", model={"width": 8}, training={"epochs": 15, "learning_rate": 0.00016}
    ),
}
