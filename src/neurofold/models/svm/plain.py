"""Support vector machines: fitted by scikit-learn, stored as plain arrays, and scored in torch."""

import numpy as np
import pandas as pd
import torch
from scipy.optimize import minimize
from scipy.special import expit
from sklearn.svm import SVC
from torch import Tensor, nn

from neurofold.models.base import Estimator, Shape, Standardise
from neurofold.models.options.svm import KernelOptions, SvmModel
from neurofold.splits import complete_split

INNER_FOLDS = KernelOptions.inner_folds
MIN_SLOPE = 1e-3
"""Probabilities never reverse a machine's ranking, even where its inner folds did worse than chance."""


def kernel(spec: KernelOptions, a: Tensor, b: Tensor) -> Tensor:
    """(len(a), len(b)): the kernel between the rows of two (examples, features)."""
    gamma = spec.gamma or 1 / a.shape[1]
    if spec.kernel == "rbf":
        return torch.exp(-gamma * torch.cdist(a, b).square())
    return a @ b.T if spec.kernel == "linear" else (gamma * a @ b.T + spec.offset) ** spec.degree


def fit_machine(
    spec: KernelOptions, x: np.ndarray, positive: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, float]:
    """`dual` (examples,) and `bias`, such that `kernel(spec, new, x) @ dual + bias` is the margin."""
    kind = "poly" if spec.kernel == "polynomial" else spec.kernel
    machine = SVC(C=spec.c, kernel=kind, gamma=spec.gamma or "auto", degree=spec.degree, coef0=spec.offset)
    machine.fit(x, positive, sample_weight=weights)
    dual = np.zeros(len(x))
    dual[machine.support_] = machine.dual_coef_[0]
    return dual, float(machine.intercept_[0])


def platt(margins: np.ndarray, positive: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """The slope and offset that turn margins into log odds (Platt 1999). Give it held-out margins."""
    positives, negatives = positive.sum(), len(positive) - positive.sum()
    # Targets short of 0 and 1 keep the slope finite where the classes are separable.
    targets = np.where(positive, (positives + 1) / (positives + 2), 1 / (negatives + 2))
    share = weights / weights.sum(dtype=np.float64)

    def loss(line: np.ndarray) -> tuple[float, np.ndarray]:
        odds = line[0] * margins + line[1]
        errors = share * (expit(odds) - targets)
        return share @ (np.logaddexp(0, odds) - targets * odds), np.array([errors @ margins, errors.sum()])

    slope, offset = minimize(loss, [1.0, 0.0], jac=True, bounds=[(MIN_SLOPE, None), (None, None)]).x
    return float(slope), float(offset)


def inner_folds(positive: np.ndarray, subjects: np.ndarray, seed: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """Training and test positions for held-out margins: by subject, else by runs of examples, else all."""
    labels = pd.Series(positive)
    sides = labels.groupby(labels)
    runs = INNER_FOLDS * sides.cumcount() // sides.transform("size") + INNER_FOLDS * labels
    masks = complete_split([pd.Series(subjects), runs], labels, INNER_FOLDS, seed, INNER_FOLDS)
    if not masks:
        return [(np.arange(len(labels)), np.arange(len(labels)))]
    return [(np.flatnonzero(~mask), np.flatnonzero(mask)) for mask in masks]


class Svm(Estimator):
    """One machine for two classes, and else one for each class against the rest."""

    support: Tensor
    dual: Tensor
    bias: Tensor
    scaling: Tensor

    def __init__(self, spec: SvmModel, shape: Shape) -> None:
        super().__init__()
        self.spec = spec
        self.positives = [1] if shape.classes == 2 else list(range(shape.classes))
        self.standardise = Standardise(shape.example)
        machines = len(self.positives)
        sizes = {"support": (1, shape.size), "dual": (1, machines), "bias": (machines,)}
        for name, size in {**sizes, "scaling": (2, machines)}.items():
            self.register_buffer(name, torch.zeros(size, dtype=torch.float64))

    def embed(self, x: Tensor) -> Tensor:
        return self.standardise(x).flatten(1)

    def margins(self, x: Tensor) -> Tensor:
        """(batch, machines), positive on the side of each machine's class."""
        return kernel(self.spec, self.embed(x).double(), self.support) @ self.dual + self.bias

    def forward(self, x: Tensor) -> Tensor:
        odds = (self.margins(x) * self.scaling[0] + self.scaling[1]).float()
        return nn.functional.logsigmoid(torch.cat([-odds, odds], dim=1) if odds.shape[1] == 1 else odds)

    def fit(
        self, x: np.ndarray, labels: np.ndarray, weights: np.ndarray, subjects: np.ndarray, seed: int
    ) -> None:
        kept = _bounded(labels, self.spec.max_examples, seed)
        labels, weights, subjects, device = labels[kept], weights[kept], subjects[kept], self.bias.device
        features = self.embed(torch.from_numpy(x[kept]).to(device)).double().cpu()
        duals, biases, sigmoids = [], [], []
        for number in self.positives:
            positive, margins = labels == number, np.empty(len(labels))
            for train, test in inner_folds(positive, subjects, seed):
                dual, bias = fit_machine(self.spec, features[train].numpy(), positive[train], weights[train])
                support = features[train[dual != 0]]
                for rows in np.array_split(test, len(test) // 1024 + 1):
                    margins[rows] = (
                        kernel(self.spec, features[rows], support).numpy() @ dual[dual != 0] + bias
                    )
            dual, bias = fit_machine(self.spec, features.numpy(), positive, weights)
            duals.append(dual)
            biases.append(bias)
            sigmoids.append(platt(margins, positive, weights))
        used = np.any(duals, axis=0)
        self.support = features[used].to(device)
        self.dual, self.bias, self.scaling = (
            torch.tensor(np.ascontiguousarray(values), device=device)
            for values in (np.transpose(duals)[used], biases, np.transpose(sigmoids))
        )


def _bounded(labels: np.ndarray, limit: int, seed: int) -> np.ndarray:
    """Positions of about `limit` examples, with the same share of each class, rounded up."""
    rng, share = np.random.default_rng(seed), min(limit / len(labels), 1)
    classes = [np.flatnonzero(labels == number) for number in np.unique(labels)]
    drawn = [rng.permutation(rows)[: int(np.ceil(share * len(rows)))] for rows in classes]
    return np.sort(np.concatenate(drawn))
