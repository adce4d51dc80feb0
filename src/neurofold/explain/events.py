"""From segments' probabilities to events with a time and a channel, for any differentiable network."""

import numpy as np
import pandas as pd
import torch
from scipy.ndimage import gaussian_filter1d
from torch import nn

from neurofold.data.preprocessing.axes import rate_of
from neurofold.data.preprocessing.examples import Examples
from neurofold.evaluation.pooling import probabilities_in
from neurofold.training.trained import Trained

SMOOTHING_S, SAME_EVENT_S, EDGE_SHARE = 0.03, 0.2, 0.25


def find_events(
    trained: Trained, segments: pd.DataFrame, examples: Examples, threshold: float, *, waveforms: bool
) -> pd.DataFrame:
    """An event for each segment whose last class reaches the threshold, in order of time.

    The columns are onset, duration and peak in seconds, probability, channel, and row (among the examples).
    Unless the examples are `waveforms`, of channels and time, an event is its whole segment.
    """
    scores = probabilities_in(segments).iloc[:, -1].to_numpy(np.float64)
    rows, settings = np.flatnonzero(scores >= threshold), trained.info.study.preprocessing
    starts_s, stops_s = (segments[name].to_numpy()[rows] for name in ("onset_s", "stop_s"))
    events = pd.DataFrame(
        {"onset": starts_s, "duration": stops_s - starts_s, "peak": (starts_s + stops_s) / 2}
    )
    events = events.assign(probability=scores[rows], channel=segments["channel"].to_numpy()[rows], row=rows)
    rate_hz = rate_of(settings)
    if not len(rows) or not rate_hz or not waveforms:
        return events
    places = [locate(trained.network, x, rate_hz) for x in examples.take(rows).batches(32)]
    channel, first, peak, last = np.concatenate(places).T
    events["onset"], events["peak"] = starts_s + first / rate_hz, starts_s + peak / rate_hz
    events["duration"] = (last + 1 - first) / rate_hz
    if not settings.per_channel:
        events["channel"] = np.array(trained.info.channels)[channel]
    # Segments that meet or overlap at an event both report it; the more probable one stands.
    events = events.sort_values("peak", kind="stable")
    same = (events["peak"].diff() > SAME_EVENT_S).cumsum()
    return events.loc[events.groupby(same)["probability"].idxmax()].reset_index(drop=True)


def locate(network: nn.Module, x: np.ndarray, rate_hz: float) -> np.ndarray:
    """(examples, 4): the channel and the first, peak and last sample of the best evidence for an event.

    Evidence is the input times the gradient of the log-odds, smoothed in time.
    """
    inputs = torch.tensor(x, requires_grad=True)
    with torch.enable_grad():
        logits = network(inputs).float()
        (gradient,) = torch.autograd.grad((logits[:, -1] - logits[:, :-1].logsumexp(dim=1)).sum(), inputs)
    places = []
    for evidence in gradient.numpy() * x:
        smooth = gaussian_filter1d(evidence, SMOOTHING_S * rate_hz, mode="constant")
        channel, centre = np.unravel_index(smooth.argmax(), smooth.shape)
        weak = np.r_[-1, np.flatnonzero(smooth[channel] < EDGE_SHARE * smooth[channel, centre]), x.shape[-1]]
        first, last = weak[weak < centre].max() + 1, weak[weak > centre].min() - 1
        places.append((channel, first, first + evidence[channel, first : last + 1].argmax(), last))
    return np.array(places)
