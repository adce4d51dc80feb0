import numpy as np
import pytest
import torch
from scipy.linalg import eigvalsh
from sklearn.metrics.pairwise import rbf_kernel

from neurofold.models.base import Shape
from neurofold.models.blend.classic.options import (
    AlignedModel,
    CovarianceModel,
    RandomKernelsModel,
    SpectralModel,
)
from neurofold.models.blend.classic.random_kernels import PATTERNS

NOISE = np.random.default_rng(0).normal(size=(30, 3, 200)).astype("f4")


def adapted(spec, x):
    torch.manual_seed(0)
    model = spec.resolve()(spec, Shape(x.shape[1:], 2, 100))
    model.adapt(torch.from_numpy(x))
    return model


def test_random_kernels_equal_a_plain_reference():
    model = adapted(RandomKernelsModel(dilations=3), NOISE)
    found = model.describe(NOISE[:1]).reshape(len(model.plan), 2, 3)
    assert len(model.plan) == 2 * 3 * 84 and model.mixing.abs().sum(dim=1).min() >= 1
    for kernel in range(0, len(model.plan), 7):
        (slope, dilation, pattern), (*levels, spread) = (
            model.plan[kernel].tolist(),
            model.levels[kernel].tolist(),
        )
        mixed = model.mixing[kernel].numpy() @ NOISE[0].astype(float)
        mixed = np.diff(mixed, prepend=mixed[0]) if slope else mixed
        taps = np.zeros(8 * dilation + 1)
        taps[::dilation] = PATTERNS[pattern]
        out = np.correlate(mixed, taps)
        for level, values in zip(levels, found[kernel], strict=True):
            high = out > level
            excess = np.log((out[1:] - level).clip(0).mean() / spread + 0.05)
            expected = high[1:].mean(), excess, (high[1:] & ~high[:-1]).mean()
            np.testing.assert_allclose(values, expected, atol=0.011)  # A level can equal one sample exactly.


def test_a_tangent_vectors_length_is_the_riemannian_distance_from_the_mean():
    mixed = (np.array([[3, 1, 0], [1, 2, 1], [0, -1, 2]]) @ NOISE).astype("f4")
    model = adapted(CovarianceModel(edges_hz=(1, 40), shrinkage=1e-9), mixed)
    [parts], filters = model._bands(mixed), model.filters[0].double().numpy()
    mean = np.linalg.inv(filters.T @ filters)
    distances = [np.linalg.norm(np.log(eigvalsh(one @ one.T, mean))) for one in parts]
    np.testing.assert_allclose(np.linalg.norm(model.describe(mixed), axis=1), distances, rtol=1e-4)
    assert np.abs(model.describe(mixed).mean(axis=0)).max() < 0.15


@pytest.mark.parametrize(
    "spec", [CovarianceModel(), CovarianceModel(components=2), RandomKernelsModel(), SpectralModel()]
)
def test_an_average_reference_and_a_dead_segment_give_finite_features(spec):
    x = NOISE - NOISE.mean(axis=1, keepdims=True)
    x[0] = 0
    assert adapted(spec, x).embed(torch.from_numpy(x)).isfinite().all()


def test_the_kernel_map_reproduces_the_gaussian_kernel():
    x = torch.from_numpy(NOISE)
    scaled, mapped = (
        adapted(SpectralModel(kernel=kernel), NOISE).embed(x).numpy() for kernel in ("linear", "rbf")
    )
    np.testing.assert_allclose(mapped @ mapped.T, rbf_kernel(scaled, gamma=0.5 / scaled.shape[1]), atol=1e-3)


def test_shifted_spectra_are_brought_onto_each_other():
    shifts = np.random.default_rng(0).uniform(-3, 3, (40, 1, 1))
    x = sum(
        height / (1 + (np.arange(288) - at - shifts) ** 2 / 4)
        for at, height in ((80, 1), (95, 0.7), (170, 2))
    )
    aligned = adapted(AlignedModel(), x.astype("f4")).align(x)
    assert np.ptp(x[:, 0].argmax(axis=1)) >= 5 and np.ptp(aligned[:, 0].argmax(axis=1)) <= 1
    assert aligned.std(axis=0).max() < x.std(axis=0).max() / 8
