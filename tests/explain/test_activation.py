import numpy as np
import pytest
import torch

from neurofold.explain.activation import activation_maps, evidence, has_maps, salient
from neurofold.explain.clusters import kmeans
from neurofold.explain.coincidence import coincidence
from neurofold.models.base import Shape
from neurofold.models.options.general import DenseModel, ResNetModel


def build(spec):
    torch.manual_seed(0)
    return spec.resolve()(spec, Shape((1, 256), 3)).eval()


@pytest.mark.parametrize("head", ["average", "flatten"])
def test_maps_add_up_to_the_logits(head):
    network, x = build(ResNetModel(widths=(4, 4, 8), kernel=5, head=head)), torch.randn(70, 1, 256)
    means = activation_maps(network, x.numpy(), stretch=False).mean(axis=-1)
    np.testing.assert_allclose(means, (network(x) - network.head.bias).detach(), atol=1e-5)


def test_a_map_changes_only_around_a_spike():
    network, x = build(ResNetModel(widths=(4, 4), kernel=5)), np.zeros((2, 1, 256))
    x[1, 0, 180] = 10
    quiet, spiking = activation_maps(network, x)
    changed = np.flatnonzero(np.abs(spiking - quiet).max(axis=0) > 1e-6)
    assert 165 <= changed.min() < 180 < changed.max() <= 195


def test_what_all_classes_share_is_no_evidence():
    maps = np.array([[[9.0, 1, 0, 0, 0], [9, 0, 0, 2, 0]]])
    assert salient(evidence(maps, np.array([1]))).tolist() == [[False, False, False, True, False]]


def test_a_dense_network_has_no_maps():
    assert not has_maps(build(DenseModel()))


def test_maps_that_follow_the_events_beat_chance():
    places = np.random.default_rng(0).integers(100, size=200)
    marks = (np.arange(100) - places[:, None]) % 100 < 20
    found = coincidence(marks, np.arange(200), places, seed=0)
    assert (found.marked, found.p) == (1, 0.001)
    assert found.chance == pytest.approx(0.2, abs=0.02)


def test_maps_that_always_mark_one_place_do_not():
    marks = np.tile(np.arange(100) < 20, (50, 1))
    found = coincidence(marks, np.arange(50), np.full(50, 5), seed=0)
    assert (found.marked, found.chance, found.p) == (1, 1, 1)


def test_clusters_are_numbered_by_size_and_counted_by_class():
    clusters = kmeans(np.array([[0.0], [10], [10], [10], [0], [5]]), 4, seed=0)
    np.testing.assert_allclose(clusters.centres, [[10], [0], [5]], atol=1e-9)
    assert clusters.counts(np.array([0, 1, 1, 0, 0, 1]), 2).tolist() == [[1, 2], [2, 0], [0, 1]]
