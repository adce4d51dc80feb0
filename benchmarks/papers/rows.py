"""What is run. A row changes its preset only as far as the data and the cost on a CPU demand."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from benchmarks.papers import cohorts
from neurofold.study.load import changed, load_study
from neurofold.study.schema import Study
from neurofold.transforms.positions import CAP_10_20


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
    variant: str | None = None
    changes: dict[str, Any] = field(default_factory=dict)
    """For the network alone."""
    analyses: tuple[str, ...] = ()

    def studies(self, data: Path) -> tuple[Study, Study]:
        """The network's and the blend's."""
        study = changed(load_study(self.preset, data=str(data)), self.fitting | {"compute.backend": "inline"})
        variant = study.variants[self.variant] if self.variant else {}
        return changed(changed(study, variant), self.changes), changed(study, study.variants["blend"])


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

ROWS = {
    "epileptogenesis-fft": replace(BONN, preset="epileptogenesis-fft"),
    "focus": FOCUS,
    "tumor-mil": BAGS,
    "pathology": replace(DEMENTIA, changes={"model.crop_step": 27}, analyses=MAPS),
    "epileptogenesis": BONN,
    "tumor-distilled": DISTILLED,
    "spikes": SPIKES,
    "epileptogenesis-staging": replace(BONN, preset="epileptogenesis-staging"),
    "epileptogenesis/rats": RATS,
    "pathology/shallow": replace(DEMENTIA, variant="shallow", changes={"model.crop_step": 15}, analyses=MAPS),
    **{
        f"focus/{name}": replace(FOCUS, variant=name)
        for name in ("entropies-svm", "entropies-dense", "entropies-cnn", "positive-unlabelled", "stft-cnn")
    },
    "focus/cnn-1d-deep": replace(FOCUS, variant="cnn-1d-deep"),
    "tumor-distilled/plain": replace(DISTILLED, variant="plain"),
    "tumor-distilled/fnn": replace(DISTILLED, variant="fnn"),
    "tumor-distilled/fnn-plain": replace(DISTILLED, variant="fnn-plain"),
    **{
        f"tumor-mil/{name}": replace(BAGS, variant=name)
        for name in ("single", "mlp", "mlp-attention", "instance-svm", "mi-svm", "set-kernel-svm")
    },
    "tumor-mil/rnn": replace(BAGS, changes={"model": "rnn"}),
    "tumor-mil/inception": replace(BAGS, variant="inception"),
    "spikes/small-cnn-weighted": replace(SPIKES, variant="small-cnn-weighted"),
    "focus/cnn-1d": replace(FOCUS, variant="cnn-1d"),
    "pathology/every-crop": replace(DEMENTIA, folds=1),
    "focus/cnn-1d-band-mixing": replace(FOCUS, variant="cnn-1d-band-mixing"),
    "spikes/vgg": replace(SPIKES, variant="vgg"),
}
