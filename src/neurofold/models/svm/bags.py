"""Support vector machines for bags.

Each fits a machine on weighted sums of examples, the rows of a sparse matrix. So all three share one kernel
matrix, and end as a weighted sum of kernels with single examples.
"""

import numpy as np
import torch
from scipy import sparse
from sklearn.svm import SVC
from torch import Tensor, nn

from neurofold.models.base import Estimator, Shape, Standardise
from neurofold.models.networks.bags import BagClassifier
from neurofold.models.options.svm import BagKernelOptions, MiSvmModel
from neurofold.models.svm.plain import inner_folds, kernel, platt

Machine = tuple[np.ndarray, float]
"""A coefficient for every example, and the bias."""


class BagSvm(BagClassifier, Estimator):
    """Tells the second class from the first. Its probabilities are Platt's, from inner folds by subject."""

    support: Tensor
    dual: Tensor
    line: Tensor
    """The bias, and Platt's slope and offset."""

    def __init__(self, spec: BagKernelOptions, shape: Shape) -> None:
        super().__init__()
        spec.require_two(shape.classes)
        self.spec, self.standardise = spec, Standardise(shape.example)
        for name, size in {"support": (1, shape.size), "dual": (1,), "line": (3,)}.items():
            self.register_buffer(name, torch.zeros(size, dtype=torch.float64))

    def solve(
        self, gram: Tensor, members: np.ndarray, positive: np.ndarray, sample_weight: np.ndarray
    ) -> Machine:
        """Fit to bags, given the kernel between all examples."""
        raise TypeError(f"{type(self).__name__} must define solve")

    def pooled(self, scores: Tensor, features: Tensor, members: Tensor) -> Tensor:
        """Each bag's margin without the bias, from its examples'."""
        return scores[members].amax(dim=1)

    def embed(self, x: Tensor) -> Tensor:
        return self.standardise(x).flatten(1).double()

    def classify(self, features: Tensor, members: Tensor) -> Tensor:
        bias, slope, offset = self.line
        scores = kernel(self.spec, features, self.support) @ self.dual
        odds = ((self.pooled(scores, features, members) + bias) * slope + offset).float()
        return nn.functional.logsigmoid(torch.stack([-odds, odds], dim=1))

    def fit(
        self, x: np.ndarray, labels: np.ndarray, weights: np.ndarray, subjects: np.ndarray, seed: int
    ) -> None:
        self.fit_bags(x, np.arange(len(x))[:, None], labels, weights, subjects, seed)

    def fit_bags(
        self,
        x: np.ndarray,
        members: np.ndarray,
        labels: np.ndarray,
        weights: np.ndarray,
        subjects: np.ndarray,
        seed: int,
    ) -> None:
        """As `fit`, with a label, a weight and a subject for each row of `members`."""
        kept = self._affordable(members, labels, seed)
        used, members = np.unique(members[kept], return_inverse=True)
        positive, sample_weight, device = labels[kept] == 1, weights[kept].astype(float), self.line.device
        features = self.embed(torch.from_numpy(x[used]).to(device)).cpu()
        gram, margins = kernel(self.spec, features, features), np.empty(len(kept))
        for train, test in inner_folds(positive, subjects[kept], seed):
            dual, bias = self.solve(gram, members[train], positive[train], sample_weight[train])
            scores = gram @ torch.from_numpy(dual)
            margins[test] = self.pooled(scores, features, torch.from_numpy(members[test])).numpy() + bias
        dual, bias = self.solve(gram, members, positive, sample_weight)
        self.support, self.dual = features[dual != 0].to(device), torch.tensor(dual[dual != 0], device=device)
        self.line = torch.tensor(
            [bias, *platt(margins, positive, sample_weight)], dtype=torch.float64, device=device
        )

    def _affordable(self, members: np.ndarray, labels: np.ndarray, seed: int) -> np.ndarray:
        """Random bags up to both limits, and always one of each class."""
        order = np.random.default_rng(seed).permutation(len(members))
        firsts = np.unique(members[order], return_index=True)[1] // members.shape[1]
        distinct = np.bincount(firsts, minlength=len(order)).cumsum()
        most = self.spec.max_bags if members.shape[1] > 1 else None
        one_each = order[np.unique(labels[order], return_index=True)[1]]
        return np.union1d(order[distinct <= self.spec.max_examples][:most], one_each)

    def machine(
        self, gram: Tensor, sums: sparse.csr_array, positive: np.ndarray, sample_weight: np.ndarray
    ) -> Machine:
        """The machine for these sums of examples (items, examples)."""
        fitted = SVC(C=self.spec.c, kernel="precomputed")
        fitted.fit(
            sums @ (sums @ gram.numpy()).T, positive, sample_weight=sample_weight / sample_weight.mean()
        )
        return sums[fitted.support_].T @ fitted.dual_coef_[0], float(fitted.intercept_[0])


def _means(members: np.ndarray, examples: int) -> sparse.csr_array:
    """(bags, examples): the share of each bag that each example fills."""
    bags, size = members.shape
    places = np.repeat(np.arange(bags), size), members.ravel()
    return sparse.csr_array((np.full(members.size, 1 / size), places), shape=(bags, examples))


def _apart(
    members: np.ndarray, sample_weight: np.ndarray, examples: int
) -> tuple[sparse.csr_array, np.ndarray]:
    """The distinct examples of these bags, among which each bag's weight is shared out."""
    shares = _means(members, examples).T @ sample_weight
    present = np.flatnonzero(shares)
    return _means(present[:, None], examples), shares[present]


def _opposed(
    negatives: tuple[sparse.csr_array, np.ndarray], positives: tuple[sparse.csr_array, np.ndarray]
) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
    sums, says = zip(negatives, positives, strict=True)
    return sparse.vstack(sums, "csr"), np.repeat([False, True], list(map(len, says))), np.concatenate(says)


class InstanceSvm(BagSvm):
    """Every example takes its bag's label. A bag is as positive as its most positive example."""

    def solve(
        self, gram: Tensor, members: np.ndarray, positive: np.ndarray, sample_weight: np.ndarray
    ) -> Machine:
        sides = (_apart(members[side], sample_weight[side], len(gram)) for side in (~positive, positive))
        return self.machine(gram, *_opposed(*sides))


class MiSvm(BagSvm):
    """Starts from the positive bags' means, then alternates between choosing witnesses and fitting."""

    spec: MiSvmModel

    def solve(
        self, gram: Tensor, members: np.ndarray, positive: np.ndarray, sample_weight: np.ndarray
    ) -> Machine:
        negatives, bags = _apart(members[~positive], sample_weight[~positive], len(gram)), members[positive]
        dual, bias = self.machine(
            gram, *_opposed(negatives, (_means(bags, len(gram)), sample_weight[positive]))
        )
        witnesses = np.empty(0)
        for _ in range(self.spec.iterations):
            best = np.take_along_axis(bags, (gram.numpy() @ dual)[bags].argmax(axis=1, keepdims=True), axis=1)
            if np.array_equal(best, witnesses):
                break
            witnesses = best
            dual, bias = self.machine(
                gram, *_opposed(negatives, _apart(best, sample_weight[positive], len(gram)))
            )
        return dual, bias


class SetKernelSvm(BagSvm):
    """The kernel of two bags is the mean over all pairs, scaled so that a bag's kernel with itself is 1."""

    def solve(
        self, gram: Tensor, members: np.ndarray, positive: np.ndarray, sample_weight: np.ndarray
    ) -> Machine:
        within = gram.numpy()[members[:, :, None], members[:, None, :]].mean(axis=(1, 2))
        unit = sparse.diags_array(within.clip(1e-12) ** -0.5) @ _means(members, len(gram))
        return self.machine(gram, unit.tocsr(), positive, sample_weight)

    def pooled(self, scores: Tensor, features: Tensor, members: Tensor) -> Tensor:
        within = torch.stack([kernel(self.spec, features[bag], features[bag]).mean() for bag in members])
        return scores[members].mean(dim=1) * within.clip(1e-12).rsqrt()
