"""The usual figures, estimated where only some positive examples are labelled and the prior is known."""

import numpy as np
import scipy


def estimates(probabilities: np.ndarray, labelled: np.ndarray, prior: float) -> dict[str, float]:
    """Figures from each example's probability of the positive class, and the mask of the labelled positives.

    All examples together are a mixture of positives and negatives, and the labelled ones show how positives
    score, if they are a random part of them. Taking their share out of the mixture leaves the negatives.
    """
    called = probabilities > 0.5
    sensitivity = called[labelled].mean()
    specificity = np.clip(1 - (called.mean() - prior * sensitivity) / (1 - prior), 0, 1)
    above_any = (scipy.stats.rankdata(probabilities)[labelled] - 0.5).mean() / len(probabilities)
    return {
        "auc": float(np.clip((above_any - prior / 2) / (1 - prior), 0, 1)),
        "accuracy": float(prior * sensitivity + (1 - prior) * specificity),
        "sensitivity": float(sensitivity),
        "specificity": float(specificity),
    }
