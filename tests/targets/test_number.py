import pandas as pd
import pytest

from neurofold.evaluation.calibration import Calibration
from neurofold.study.load import changed, load_study
from neurofold.targets.base import target_of
from neurofold.targets.labels import LabelledSpan, Labels

MARGIN_OF_5 = Calibration(level="recording", parameters={"margin": 5}, subjects=20)


@pytest.mark.parametrize(
    ("values", "highs"), [([*range(20, 30), 30, 30, 30], [25, 30, 31]), (range(20, 31), [25, 33, 36])]
)
def test_an_interval_ends_at_a_ceiling_that_many_reach(values, highs):
    study = load_study("eeg", overrides=["target=number", "gate.metric=r2"])
    labels = [Labels(spans=(LabelledSpan(label=str(value)),)) for value in values]
    target = target_of(changed(study, target_of(study).settled(labels)))
    answers = target.answers(pd.DataFrame({"predicted_value": [20.0, 28, 31]}), [], MARGIN_OF_5)
    assert answers["high"].tolist() == highs and answers["low"].tolist() == [15, 23, 26]
    assert target.settled(labels[:3]) == {}
