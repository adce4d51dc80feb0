"""The check that `doctor` makes of a GPU, with the CPU in its place."""

from dataclasses import replace

import numpy as np

from neurofold.cluster.probe import _fold_fault
from neurofold.training.device_check import SmallFold, disagreement


def test_a_sound_device_passes_and_each_kind_of_fault_is_named():
    assert _fold_fault("cpu") is None
    assert "a small fold failed on it" in _fold_fault("meta")  # It holds no values.
    sound = SmallFold().run("cpu")
    assert disagreement(SmallFold({"model": "dense", "seed": 1}).run("cpu"), sound) is None
    timid = 0.5 + (sound.on_device - 0.5) / 10
    faults = {
        "NaN": replace(sound, on_device=np.full(48, np.nan)),
        "on the CPU that differ": replace(sound, restored=sound.restored + 0.05),
        "an AUC of": SmallFold(effect=0).run("cpu"),
        "on average": replace(sound, on_device=timid, restored=timid),
    }
    for cause, answers in faults.items():
        assert cause in disagreement(answers, sound)
