"""t-SNE, to show which examples lie near each other. Its cost is bounded by taking a sample."""

import numpy as np
from sklearn.decomposition import PCA
from sklearn.manifold import TSNE

MIN_POINTS = 4
COMPONENTS = 50


def sample(labels: np.ndarray, limit: int, seed: int) -> np.ndarray:
    """Sorted positions of at most `limit` examples, drawn from each class in turn so that rare ones show."""
    order = np.random.default_rng(seed).permutation(len(labels))
    turns = np.empty(len(labels), int)
    for label in np.unique(labels):
        own = labels[order] == label
        turns[own] = np.arange(own.sum())
    return np.sort(order[np.argsort(turns, kind="stable")[:limit]])


def tsne(values: np.ndarray, seed: int, perplexity: float = 30, *, standardise: bool = True) -> np.ndarray:
    """(examples, 2) from (examples, ...). Fewer than four distinct examples are simply put in a row."""
    features = values.reshape(len(values), -1).astype(np.float32)
    distinct, numbers = np.unique(features, axis=0, return_inverse=True)
    if len(distinct) < MIN_POINTS:
        return np.column_stack([numbers, np.zeros(len(features))])
    if standardise:
        spread = features.std(axis=0)
        features = (features - features.mean(axis=0)) / np.where(spread > 0, spread, 1)
    if min(features.shape) > COMPONENTS:
        features = PCA(COMPONENTS, random_state=seed % 2**32).fit_transform(features)
    return TSNE(
        perplexity=min(perplexity, (len(features) - 1) / 3),
        init="pca" if features.shape[1] > 1 else "random",
        max_iter=500,
        random_state=seed % 2**32,
    ).fit_transform(features)
