import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from neurofold.data.preprocessing.examples import Source, gather
from neurofold.data.preprocessing.shards import write_shard
from neurofold.models.detector.context import Frames
from neurofold.models.shape import Shape
from neurofold.readers.recording import Channel, Recording, Stretch
from neurofold.simulate.signals import background, rhythm
from neurofold.study.load import load_study
from neurofold.targets.base import target_of
from neurofold.targets.labels import LabelledSpan, Labels
from neurofold.training.context import Context
from neurofold.training.detector.sampling import events_and_background, false_alarms
from neurofold.training.detector.scores import channels_of, recordings_in
from neurofold.training.trained import strategy_of

KEYS = [
    "preprocessing.rate_hz=64",
    "preprocessing.channel_names=own",
    "model.trees=25",
    "model.inner_folds=2",
]
STUDY = load_study("seizures", overrides=[*KEYS, "model.max_examples=400"])
ONSETS_S, EVENT_S, DURATION_S = np.array([60, 200, 310]), 20, 400


def source(folder, seed, channels, rate_hz=64, effect=2, gain=20):
    """The events show on the last two channels alone, and unmarked bursts of another rhythm on the first."""
    rng, length = np.random.default_rng(seed), EVENT_S * rate_hz
    values = background(rng, (channels, DURATION_S * rate_hz), rate_hz)
    for start in ONSETS_S * rate_hz:
        values[-2:, start : start + length] += effect * rhythm(rng, (length,), rate_hz, 5, 0.3)
    values[0, 130 * rate_hz :][:length] += 3 * rhythm(rng, (length,), rate_hz, 15, 2)
    values[:, -10 * rate_hz :] = 0
    signals = tuple(
        Channel(f"X{row}", rate_hz, len(own), "uV", lambda start, stop, own=own: own[start:stop])
        for row, own in enumerate((gain * values).astype(np.float32))
    )
    (folder / str(seed)).mkdir()
    recording = Recording(signals, (Stretch(0, DURATION_S),))
    shard = write_shard(folder / str(seed), recording, STUDY.preprocessing, "r")
    edges = np.sort([0, *ONSETS_S, *(ONSETS_S + EVENT_S), DURATION_S])
    spans = [
        LabelledSpan(label=("background", "event")[i % 2], start_s=edges[i], stop_s=edges[i + 1])
        for i in range(len(edges) - 1)
    ]
    return Source(shard, str(seed), str(seed), Labels(spans=tuple(spans)))


def examples_of(*sources):
    return gather(sources, target=target_of(STUDY))


def fitted(folder, effect):
    caps = [(1, 64), (3, 50), (4, 128), (6, 64)]
    train = examples_of(*(source(folder, seed, *cap, effect) for seed, cap in enumerate(caps)))
    fitting, context = strategy_of(STUDY), Context(STUDY, (), Shape(train.shape, 1), "cpu")
    detector = fitting.start(context)
    inner = fitting.fit(detector, train, train.take(np.arange(0)), context).tables["inner"]
    return fitting.restore(context.shape, fitting.dump(detector)), train, inner


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    return fitted(tmp_path_factory.mktemp("detector"), 2)


def test_it_finds_a_focal_event_at_another_rate_gain_and_number_of_channels(trained, tmp_path):
    detector, _, inner = trained
    assert roc_auc_score(inner["true_inside"], inner["predicted_score"]) > 0.97
    new = source(tmp_path, 9, 19, rate_hz=100, gain=300)
    examples = examples_of(new)
    scores = strategy_of(STUDY).scores(detector, examples)["predicted_score"].to_numpy()
    assert len(scores) == DURATION_S and not scores[-8:].any()
    assert roc_auc_score(examples.index["true_inside"], scores) > 0.97
    assert scores[130:150].mean() < 0.2 and scores[60:80].mean() > 0.5
    shown = channels_of(detector, examples, new.shard.summary().channels, ONSETS_S, ONSETS_S + EVENT_S)
    assert [set(names) for names in shown] == [{"X17", "X18"}] * 3


def test_marks_without_events_teach_it_nothing(tmp_path):
    inner = fitted(tmp_path, 0)[2]
    assert abs(roc_auc_score(inner["true_inside"], inner["predicted_score"]) - 0.5) < 0.17


def test_the_sample_is_bounded_and_spread_over_the_recordings(trained):
    detector, train, _ = trained
    recordings, rng = list(recordings_in(train)), np.random.default_rng(0)
    drawn = events_and_background(recordings, train.index, detector.typical, 100, rng)
    rows = train.index.iloc[drawn.positions]
    assert rows["true_inside"].value_counts().tolist() == [100, 100]
    assert rows.groupby("true_inside")["recording"].nunique().tolist() == [4, 4]


def test_going_back_draws_the_background_that_looks_like_events(trained):
    detector, train, _ = trained
    # One event loses its mark.
    index = train.index.assign(true_onset_s=train.index["true_onset_s"].replace(200, np.nan))
    drawn = false_alarms(list(recordings_in(train)), index, detector, 50, np.random.default_rng(0))
    assert len(drawn.features) == 50
    assert (
        index["onset_s"].iloc[drawn.positions].between(200, 219).mean() > 0.5
    )  # It is 6% of the background.


def test_a_recording_of_one_step_is_scored(trained):
    detector, train, _ = trained
    assert np.isfinite(detector.scores(Frames(train.load, 1))).tolist() == [True]
