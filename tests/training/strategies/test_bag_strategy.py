import numpy as np
import pandas as pd
import pytest
import torch

from neurofold.data.preprocessing.examples import Examples
from neurofold.evaluation.pooling import pool
from neurofold.models.base import Shape
from neurofold.study.load import load_study
from neurofold.training.context import Context
from neurofold.training.strategies.bags import covering
from neurofold.training.trained import strategy_of

SHAPE, CPU = Shape((1, 6), 2), torch.device("cpu")


def strategy(*overrides):
    model = "model={name: dense, widths: [16], dropout: 0}"
    return strategy_of(load_study("tumor-mil", overrides=[model, "training.strategy.size=4", *overrides]))


def cohort(sizes, seed=0):
    subjects = np.repeat(np.arange(len(sizes)), sizes)
    x = np.random.default_rng(seed).normal(size=(len(subjects), 1, 6)).astype(np.float32)
    x[(np.cumsum(sizes) - 1)[1::2]] += 3
    return Examples.of(x, pd.DataFrame({"subject": subjects.astype(str), "label": subjects % 2}))


def test_test_bags_repeat_only_to_fill_the_last():
    assert covering(np.arange(6), 4).tolist() == [[0, 1, 2, 3], [4, 5, 0, 1]]
    assert covering(np.array([7]), 3).tolist() == [[7, 7, 7]]


@pytest.mark.parametrize(
    ("option", "counts"), [("size=4", [3, 27]), ("bags_per_subject=5", [5, 5]), ("resample=false", [1, 3])]
)
def test_training_bags_hold_one_subject(option, counts):
    bags, examples = strategy(f"training.strategy.{option}"), cohort([1, 9])
    drawn = [bags.drawn(rows, np.random.default_rng(0)) for rows in bags.groups(examples)]
    assert [part.shape for part in drawn] == [(count, 4) for count in counts]
    assert set(drawn[0].ravel()) == {0}
    assert {1, 9} <= set(drawn[1].ravel()) <= set(range(1, 10))


def test_a_diagnosis_is_the_mean_of_bags_whatever_the_order_or_the_labels():
    bags, examples = strategy("training.strategy.pooling=attention"), cohort([1, 9, 4])
    network = bags.build(SHAPE).eval()
    scores = bags.predict(network, examples, CPU)
    order = np.random.default_rng(0).permutation(len(examples))
    shuffled = Examples.of(examples.load(order), examples.index.iloc[order].assign(label=order % 2))
    pd.testing.assert_frame_equal(
        bags.predict(network, shuffled, CPU), scores.iloc[order].reset_index(drop=True)
    )
    rows = examples.index.join(scores)
    by_bag = rows.groupby(["subject", "bag"])["p1"].first()
    assert by_bag.groupby("subject").size().tolist() == [1, 3, 1]
    pooled = pool(bags.study.evaluation.pooling, rows, ["subject"])
    np.testing.assert_allclose(pooled["p1"], by_bag.groupby("subject").mean(), atol=1e-6)
    assert scores.loc[0, ["p1", "attention"]].tolist() == pytest.approx([scores.loc[0, "alone_p1"], 1])
    assert scores["attention"][10:].sum() == pytest.approx(4)


@pytest.mark.parametrize(
    "option", ["model.batch_norm=true", "training.strategy.pooling=attention", "model=mi-svm"]
)
def test_it_learns_from_one_abnormal_example_in_a_subject(option):
    # MI-SVM takes every positive bag to hold an abnormal example, which a drawn bag may lack.
    drawn = f"training.strategy.resample={option != 'model=mi-svm'}"
    bags = strategy(option, drawn, "training.epochs=12", "training.learning_rate=0.01")
    torch.manual_seed(0)
    network, sizes = bags.build(SHAPE), [4, 4, 1, 1, 3, 3] * 6
    bags.fit(network, cohort(sizes), cohort(sizes[:6], 1), Context(bags.study, ("a", "b"), SHAPE))
    test = cohort(sizes, 2)
    assert ((bags.predict(network.eval(), test, CPU)["p1"] > 0.5) == test.labels).mean() > 0.85
