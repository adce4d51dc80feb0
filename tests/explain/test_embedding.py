import numpy as np
from scipy.spatial import KDTree

from neurofold.explain.embedding import sample, tsne


def test_a_sample_is_bounded_and_keeps_a_rare_class():
    labels = np.repeat([0, 1, 2], [500, 500, 4])
    assert np.bincount(labels[sample(labels, 100, 0)]).tolist() == [48, 48, 4]


def test_neighbours_stay_neighbours():
    labels = np.arange(60) % 3
    points = tsne(np.random.default_rng(0).normal(size=(60, 2, 40)) + 3 * labels[:, None, None], 0)
    assert (labels[KDTree(points).query(points, 2)[1][:, 1]] == labels).all()


def test_equal_examples_share_a_point():
    assert not tsne(np.ones((9, 3)), 0).any()
