from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch

from neurofold.data.preprocessing.examples import Examples
from neurofold.errors import TrainingError
from neurofold.models.base import Shape
from neurofold.storage.workspace import Workspace
from neurofold.study.load import changed
from neurofold.study.schema import Study, Training
from neurofold.targets.base import label_weights as weights
from neurofold.training import loop
from neurofold.training.checkpoints import Checkpoints
from neurofold.training.context import Context
from neurofold.training.selection import select
from neurofold.training.trained import strategy_of


def examples(subjects=12, each=10, effect=1.0):
    rows = np.arange(subjects * each)
    index = pd.DataFrame({"subject": [f"s{i}" for i in rows // each], "label": rows // each % 2, "view": 0})
    index = index.assign(
        recording=index["subject"], onset_s=rows % each, time_s=rows % each, stop_s=rows % each + 1
    )
    values = np.random.default_rng(0).normal(
        effect * index["label"].to_numpy()[:, None, None], 1, (len(rows), 1, 16)
    )
    return Examples.of(values.astype("f4"), index)


def fit(data=None, checkpoints=None, on_epoch=lambda row: None, **training):
    study = changed(
        Study(), {"model": {"name": "dense", "batch_norm": True}, "training": {"epochs": 6, **training}}
    )
    context = Context(study, ("a", "b"), Shape((1, 16), 2), checkpoints=checkpoints, on_epoch=on_epoch)
    torch.manual_seed(0)
    strategy, (train, validation) = strategy_of(study), select(data or examples(), study)
    network = strategy.build(context.shape)
    return network, strategy.fit(network, train, validation, context).tables["history"], validation


@pytest.mark.parametrize(("damaged", "resumed_at"), [(False, 5), (True, 4)])
def test_resuming_is_exact_and_passes_over_a_damaged_checkpoint(tmp_path, damaged, resumed_at):
    def interrupt(row):
        if row["epoch"] == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fit(checkpoints=Checkpoints(Workspace(tmp_path), "key", 0), on_epoch=interrupt, schedule="cosine")
    if damaged:
        newest = tmp_path / "checkpoints" / "key-1" / "tensors.safetensors"
        newest.write_bytes(newest.read_bytes()[:-4] + b"junk")
    rows = []
    resumed, history, _ = fit(
        checkpoints=Checkpoints(Workspace(tmp_path), "key", 0), on_epoch=rows.append, schedule="cosine"
    )
    undisturbed, expected, _ = fit(schedule="cosine")
    assert rows[0]["epoch"] == resumed_at
    pd.testing.assert_frame_equal(history, expected)
    torch.testing.assert_close(resumed.state_dict(), undisturbed.state_dict(), rtol=0, atol=0)


def test_early_stopping_keeps_the_best_epoch_and_a_plateau_halves_the_rate():
    network, history, validation = fit(
        examples(effect=0), epochs=200, patience=5, schedule="plateau", learning_rate=0.01
    )
    best = history["validation_loss"].idxmin()
    assert len(history) == best + 6 and list(history.index[history["kept"]]) == [best]
    assert history["learning_rate"].iloc[-1] == history["learning_rate"][best] / 2
    logits = network(torch.from_numpy(validation.load(np.arange(len(validation)))))
    loss = torch.nn.functional.cross_entropy(logits, torch.tensor(validation.labels))
    assert loss.item() == pytest.approx(history["validation_loss"][best], rel=1e-5)


def test_a_loss_that_turns_nan_fails_with_its_cause():
    with pytest.raises(TrainingError, match="NaN"):
        fit(learning_rate=1e30, batch_size=8)


def test_validation_takes_whole_subjects_of_every_class():
    train, validation = select(examples(), Study())
    assert not set(train.index["subject"]) & set(validation.index["subject"])
    assert set(validation.labels) == {0, 1} and len(train) + len(validation) == 120


def test_with_two_subjects_validation_takes_blocks_of_time():
    train, validation = select(examples(2, 100), Study())
    assert set(validation.labels) == {0, 1} and 20 <= len(validation) <= 40
    assert set(train.index["subject"]) == {"s0", "s1"}


def test_blocks_are_drawn_per_subject_and_unlabelled_segments_are_left_out():
    data = examples(4, 100)
    data = replace(
        data, index=data.index.assign(label=data.index["label"].where(data.index["onset_s"] >= 10, -1))
    )
    train, _ = select(data, Study(training=Training(block_s=10, max_blocks=3, validation_share=0)))
    assert list(train.index.groupby("subject").size()) == [30] * 4 and train.labels.min() == 0


def test_weights_give_classes_and_subjects_equal_say():
    index = pd.DataFrame({"subject": list("aaabc"), "label": [0, 0, 0, 0, 1]})
    assert weights(index, Training()) == pytest.approx([0.625] * 4 + [2.5])
    assert weights(index, Training(equal_subjects=True)) == pytest.approx([1.25 / 3] * 3 + [1.25, 2.5])


def test_oversampling_draws_classes_equally():
    data = examples(2, 1000).take(np.arange(1050))
    strategy = strategy_of(Study(training=Training(balance="oversample")))
    labels = np.concatenate([batch.labels for batch in strategy.batches(data, np.random.default_rng(0))])
    assert labels.mean() == pytest.approx(0.5, abs=0.05)


def test_bfloat16_follows_the_float32_losses_and_is_left_out_where_the_cpu_lacks_it(monkeypatch, caplog):
    _, expected, _ = fit()
    monkeypatch.setattr(loop, "has_bfloat16", lambda: True)
    network, history, _ = fit(cpu_precision="bfloat16")
    assert not history.equals(expected) and {p.dtype for p in network.parameters()} == {torch.float32}
    pd.testing.assert_frame_equal(history, expected, rtol=0.05)
    monkeypatch.setattr(loop, "has_bfloat16", lambda: False)
    pd.testing.assert_frame_equal(fit(cpu_precision="bfloat16")[1], expected, check_exact=True)
    assert "which this CPU lacks" in caplog.text
