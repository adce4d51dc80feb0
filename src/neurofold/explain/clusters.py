"""k-means, to show which kinds of example there are and which classes they belong to."""

from dataclasses import dataclass

import numpy as np
from sklearn.cluster import KMeans


@dataclass(frozen=True)
class Clusters:
    """`members` (examples,) numbers each example's cluster, the largest first. `centres` is (k, features)."""

    members: np.ndarray
    centres: np.ndarray

    def counts(self, labels: np.ndarray, classes: int) -> np.ndarray:
        """(k, classes): how many examples of each class each cluster holds."""
        cells = np.bincount(self.members * classes + labels, minlength=len(self.centres) * classes)
        return cells.reshape(-1, classes)


def kmeans(values: np.ndarray, k: int, seed: int) -> Clusters:
    """Cluster (examples, features). There are fewer than k clusters if there are fewer distinct examples."""
    k = min(k, len(np.unique(values, axis=0)))
    fitted = KMeans(k, n_init=10, random_state=seed % 2**32).fit(values)
    order = np.argsort(-np.bincount(fitted.labels_, minlength=k), kind="stable")
    return Clusters(np.argsort(order)[fitted.labels_], fitted.cluster_centers_[order])
