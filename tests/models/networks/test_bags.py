import numpy as np
import pytest
import torch
from sklearn.metrics import roc_auc_score
from sklearn.svm import SVC

from neurofold.errors import InputError
from neurofold.explain.activation import activation_maps
from neurofold.explain.relevance import relevance
from neurofold.models.base import Shape
from neurofold.study.load import changed, load_study
from neurofold.training.trained import strategy_of

SPECTRUM = Shape((1, 288), 2)
MLP = {"name": "dense", "widths": [128, 32]}
ENCODERS = [MLP, "hatami", "inception", "rnn", "compact", {"name": "resnet", "widths": [4, 8]}]


def build(model, pooling="3pool", shape=SPECTRUM):
    torch.manual_seed(0)
    study = changed(load_study("tumor-mil"), {"model": model, "training.strategy.pooling": pooling})
    return strategy_of(study).build(shape).eval()


@pytest.mark.parametrize(
    ("model", "pooling", "published", "tolerance"),
    [
        (MLP, "3pool", 41_314, 0),
        (MLP, "attention", 41_220, 0),
        ("hatami", "3pool", 488_514, 0.01),
        ("inception", "3pool", 345_098, 0.01),
    ],
)
def test_sizes_are_the_papers(model, pooling, published, tolerance):
    assert sum(p.numel() for p in build(model, pooling).parameters()) == pytest.approx(published, tolerance)


@pytest.mark.parametrize("pooling", ["3pool", "attention"])
@pytest.mark.parametrize("model", ENCODERS, ids=str)
def test_a_bag_ignores_order_but_not_content(model, pooling):
    network, x = build(model, pooling), torch.randn(6, 1, 288)
    bag = torch.arange(5)[None]
    with torch.no_grad():
        logits = network(x, bag)
        torch.testing.assert_close(network(x[[3, 0, 4, 2, 1]], bag), logits, atol=1e-6, rtol=1e-5)
        assert not torch.equal(network(x, bag + 1), logits)
        torch.testing.assert_close(network(x, torch.zeros(1, 31, dtype=int)), network(x[:1]))


def test_both_poolings_follow_their_formulas():
    x, bag = torch.randn(3, 1, 288), torch.tensor([[0, 2, 2, 1]])
    with torch.no_grad():
        network = build(MLP)
        h = network.encoder.embed(x[bag[0]])
        pooled = torch.cat([h.min(0).values, h.max(0).values, h.mean(0)])
        torch.testing.assert_close(network(x, bag)[0], network.encoder.head(pooled))
        network = build(MLP, "attention")
        h, (v, _, w) = network.encoder.embed(x[bag[0]]), network.attention
        scores = torch.exp(torch.tanh(h @ v.weight.T + v.bias) @ w.weight[0])
        torch.testing.assert_close(network(x, bag)[0], network.encoder.head(scores / scores.sum() @ h))


def test_the_map_of_a_bag_network_adds_up_to_its_logits():
    network, x = build("hatami"), torch.randn(2, 1, 288)
    maps = activation_maps(network.for_singles(), x.numpy(), stretch=False)
    with torch.no_grad():
        np.testing.assert_allclose(maps.mean(-1), network(x) - network.encoder.head.bias, atol=1e-5)


def test_the_relevance_of_a_linear_model_adds_up_to_its_margin():
    network, x = build({"name": "dense", "widths": []}), torch.randn(2, 1, 288)
    maps, method = relevance(network, x.numpy(), np.array([1, 1]), np.zeros((1, 288)))
    with torch.no_grad():
        margin = (network(x) - network(0 * x)).diff()[:, 0] / 2
    assert method == "gradient times input"
    np.testing.assert_allclose(maps.sum(1), margin, atol=1e-5)


def needles(seed, bags=60, size=5):
    """One example of each positive bag lies apart; the rest are like the negatives."""
    x = np.random.default_rng(seed).normal(size=(bags, size, 1, 4)).astype(np.float32)
    labels = np.arange(bags) % 2
    x[labels == 1, 0] += 3
    return x.reshape(-1, 1, 4), np.arange(bags * size).reshape(bags, size), labels


def fitted(model):
    network, (x, members, labels) = build(model, shape=Shape((1, 4), 2)), needles(0)
    network.fit_bags(x, members, labels, np.ones(len(labels)), np.arange(len(labels)), 0)
    return network


@pytest.mark.parametrize("name", ["mi-svm", "set-kernel-svm"])
def test_machines_find_the_positive_bags_in_any_order_after_reloading(name):
    network = build(name, shape=Shape((1, 4), 2))
    network.load_state_dict(fitted(name).state_dict())
    x, members, labels = map(torch.from_numpy, needles(1))
    assert roc_auc_score(labels, network(x, members)[:, 1]) > 0.9
    torch.testing.assert_close(network(x, members.flip(1)), network(x, members))


def test_the_instance_machine_is_a_plain_one_and_the_maximum():
    network, (x, members, labels), (new, _, _) = fitted("instance-svm"), needles(0), needles(1)
    peer = SVC(gamma="auto").fit(x[:, 0], np.repeat(labels, members.shape[1]))
    odds = network(torch.from_numpy(new), torch.from_numpy(members)).diff()[:, 0]
    expected = peer.decision_function(new[:, 0])[members].max(axis=1)
    np.testing.assert_allclose((odds - network.line[2]) / network.line[1], expected, atol=0.01)


def test_mi_svm_leaves_the_bystanders_negative():
    x, members, labels = needles(1)
    network = fitted("mi-svm")
    positive = (network(torch.from_numpy(x)).argmax(1) == 1).numpy()[members[labels == 1]]
    assert positive[:, 0].mean() > 0.9
    assert positive[:, 1:].mean() < 0.05


def test_the_linear_set_kernel_is_a_machine_on_unit_bag_means():
    network = fitted({"name": "set-kernel-svm", "kernel": "linear"})
    (x, members, labels), (new, _, _) = needles(0), needles(1)
    means, new_means = (values[members].mean(axis=1)[:, 0] for values in (x, new))
    peer = SVC(kernel="linear").fit(means / np.linalg.norm(means, axis=1, keepdims=True), labels)
    expected = peer.decision_function(new_means / np.linalg.norm(new_means, axis=1, keepdims=True))
    odds = network(torch.from_numpy(new), torch.from_numpy(members)).diff()[:, 0]
    np.testing.assert_allclose((odds - network.line[2]) / network.line[1], expected, atol=0.01)


def test_a_machine_keeps_to_its_limit():
    assert len(fitted({"name": "instance-svm", "max_examples": 100}).support) <= 100


def test_models_that_cannot_take_bags_are_refused():
    with pytest.raises(InputError, match="svm cannot learn from bags"):
        build("svm")
    with pytest.raises(InputError, match="two classes"):
        build("mi-svm", shape=Shape((1, 4), 3))
