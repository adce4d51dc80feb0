import numpy as np
from sklearn.linear_model import RidgeClassifier
from sklearn.metrics.pairwise import rbf_kernel

from neurofold.models.blend.gaussian_kernel import draw_landmarks, kernel_features


def rows(count, seed):
    """Of length 1 on average: three strong directions, and noise in 200."""
    x = np.random.default_rng(seed).normal(size=(count, 200)) * np.r_[0.5, 0.5, 0.5, np.full(197, 0.035)]
    return x.astype("f4")


def test_the_features_products_are_scikit_learns_kernel():
    drawn, first, second = draw_landmarks(rows(300, 0), 300, 1000), rows(50, 1), rows(50, 2)
    products = kernel_features(first, drawn) @ kernel_features(second, drawn).T
    np.testing.assert_allclose(products, rbf_kernel(first, second, gamma=0.5), atol=0.03)


def test_it_learns_what_no_line_can_divide():
    train, new = rows(200, 0), rows(500, 1)
    drawn = draw_landmarks(train, 20, 1000)
    ridge = RidgeClassifier(0.3).fit(kernel_features(train, drawn), train[:, 0] * train[:, 1] > 0)
    assert ridge.score(kernel_features(new, drawn), new[:, 0] * new[:, 1] > 0) > 0.8


def test_the_axes_do_not_span_a_few_subjects_however_many_spans_each_has():
    subjects = np.random.default_rng(0).normal(size=(12, 200)).astype("f4") / 14
    subjects -= subjects.mean(axis=0)
    axes = draw_landmarks(subjects.repeat(30, axis=0) + rows(360, 1) / 10, 12, 1000)["axes"]
    assert (np.square(subjects @ axes.T).sum(axis=1) / np.square(subjects).sum(axis=1)).max() < 0.8


def test_a_row_far_from_all_others_gets_no_features_and_no_overflow():
    assert not kernel_features(1000 * rows(5, 1), draw_landmarks(rows(40, 0), 40, 1000)).any()
