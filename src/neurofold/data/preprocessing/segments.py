"""From a recording to a stream of examples: the one path that training and prediction share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from neurofold.data.preprocessing.axes import ppm_of, rate_of
from neurofold.data.preprocessing.channels import needs_samples, select
from neurofold.data.preprocessing.cleaning import plan_cleaning
from neurofold.data.preprocessing.estimates import estimates
from neurofold.data.validation.facts import Facts, measure
from neurofold.electrodes.montage import Montage
from neurofold.errors import InputError
from neurofold.quality.eeg.cleaning import Cleaner
from neurofold.quality.mrs.spectra import measure_spectra
from neurofold.readers.recording import Channel, Recording, Spectra, Stretch
from neurofold.signal.continuous import Signal, bridge
from neurofold.signal.filters import resample
from neurofold.signal.montages import AverageReference, average_reference
from neurofold.signal.mrs import ppm_axis
from neurofold.signal.mrs.fid import process
from neurofold.signal.mrs.peaks import with_signal
from neurofold.signal.quality import flat
from neurofold.study.kinds import SignalTransform
from neurofold.study.schema import Preprocessing, View

BLOCK_VALUES, FRAMED_VALUES = 1 << 20, 1 << 22
EXCERPT_S = 4


@dataclass(frozen=True)
class Block:
    """Consecutive segments, before the segment transforms.

    `windows` is float32 (segments, channels, samples). `index` has a row for each: onset_s and stop_s from
    the recording's start, channel ("" unless each is its own example) and view (0 unless for training alone).
    Spectra add their number in the file as `spectrum`, and x, y and z if they come from a grid.
    """

    windows: np.ndarray
    index: pd.DataFrame
    channels: tuple[str, ...]
    dropped: int
    view: int = 0
    montage: Montage = field(default_factory=Montage)
    frames: np.ndarray | None = None
    """For a study of frames: (steps, channels, values). `windows` is then one excerpt, for the profile."""


def featurise(spec: Preprocessing, windows: np.ndarray) -> np.ndarray:
    """Apply the segment transforms."""
    for transform in spec.segment:
        windows = transform.resolve()(transform, windows, rate_of(spec))
    return np.ascontiguousarray(windows, dtype=np.float32)


def stream(
    source: Recording | Spectra, spec: Preprocessing, name: str, *, views: bool, facts: Facts | None = None
) -> Iterator[Block]:
    """The segments of one recording, a bounded number at a time. Its `facts` may spare a pass over it."""
    if isinstance(source, Spectra):
        yield _spectra(source, spec, name)
        return
    if facts is None and needs_facts(source, spec):
        facts = measure(source)
    selection = select((facts or source).channels, spec, source.reference)
    if selection.problem:
        raise InputError(name, selection.problem, "Give a recording with the study's channels.")
    is_cleaned = facts is not None and bool(plan_cleaning(selection, facts.quality, spec).rows)
    estimated = estimates(selection.repair, source.channels)
    named = [
        (estimated[one.name] if row is None or one.name in estimated else source.channels[row], label)
        for label, one, row in zip(selection.names, selection.electrodes, selection.rows, strict=True)
    ]
    montage = selection.montage
    if references := tuple(label for channel, label in named if channel.is_reference):
        montage = replace(montage, reference=references)
    for number, view in enumerate([View(), *spec.views] if views else [View()]):
        elapsed_s = 0.0
        for stretch in source.stretches:
            raw = [_part(channel, label, elapsed_s, stretch.duration_s) for channel, label in named]
            if spec.frames:
                yield from _frames(raw, montage, stretch, spec, is_cleaned)
            else:
                yield from _windows(raw, montage, stretch, spec, view, number, is_cleaned)
            elapsed_s += stretch.duration_s


def needs_facts(source: Recording, spec: Preprocessing) -> bool:
    """Whether its segments could be others if its samples were measured first."""
    return spec.clean != "never" or needs_samples(source.channels, spec)


def _spectra(source: Spectra, spec: Preprocessing, name: str) -> Block:
    axis = ppm_of(spec)
    assert axis is not None
    kept = with_signal(source.ppm, source.values, is_grid=source.positions is not None)
    ppm, values = source.ppm, source.values[kept]
    try:
        ppm_axis.check_range(ppm, axis)
        if np.iscomplexobj(values):
            scan = process(
                ppm,
                values,
                spec.reference,
                spec.remove_water,
                first_order_phase=spec.first_order_phase,
                remove_baseline=spec.remove_baseline,
            )
            ppm, values = scan.ppm, scan.values
    except ValueError as error:
        raise InputError(
            name, str(error), "Give water-suppressed spectra that cover the study's axis."
        ) from None
    found = measure_spectra(ppm, values) if spec.clean != "never" and len(kept) > 1 else None
    # A recording without a usable spectrum gets here only if the study waives that check.
    if found and found.usable.any():
        kept, values = kept[found.usable], values[found.usable]
    resampled = ppm_axis.resample(ppm, values, axis)
    index = pd.DataFrame({"spectrum": kept, "onset_s": 0.0, "stop_s": 0.0, "channel": "", "view": np.int8(0)})
    if source.positions is not None:
        index[["x", "y", "z"]] = source.positions[kept]
    return Block(resampled[:, None], index, ("",), len(source.values) - len(kept))


def _part(channel: Channel, name: str, elapsed_s: float, duration_s: float) -> Signal:
    first = round(elapsed_s * channel.rate_hz)
    samples = min(round(duration_s * channel.rate_hz), channel.samples - first)
    held_at, held = 0, np.empty((1, 0), np.float32)

    def read(start: int, stop: int) -> np.ndarray:
        """The last block is kept, since the filters and the count of lost samples ask for much the same."""
        nonlocal held_at, held
        if not held_at <= start <= stop <= held_at + held.shape[1]:
            held_at, held = start, channel.read(first + start, first + stop)[None]
        return held[:, start - held_at : stop - held_at]

    return Signal((name,), channel.rate_hz, samples, read)


def _joined(signals: Sequence[Signal]) -> Signal:
    return Signal(
        tuple(name for signal in signals for name in signal.channels),
        signals[0].rate_hz,
        min(signal.samples for signal in signals),
        lambda start, stop: np.concatenate([signal.read(start, stop) for signal in signals]),
    )


def _at_rate(raw: list[Signal], rate_hz: float) -> Signal:
    alike = groupby(raw, key=lambda signal: signal.rate_hz)
    return _joined([resample(_joined(list(group)), rate_hz) for _, group in alike])


def _frames(
    raw: list[Signal], montage: Montage, stretch: Stretch, spec: Preprocessing, is_cleaned: bool
) -> Iterator[Block]:
    """Every step, however bad its signal, since hours and marks are counted from them.

    A causal step is answered by itself, and so is dropped if no channel has signal.
    """
    # Imported here, so that reading a study does not load Numba.
    from neurofold.features.frames import Framing

    rate_hz, own_hz = rate_of(spec), max(signal.rate_hz for signal in raw)
    assert rate_hz is not None
    cleaner = Cleaner(raw, montage, own_hz) if is_cleaned else None
    source = replace(_at_rate(raw, own_hz), causal=spec.causal)
    signal = _transformed(source.under(montage), spec.signal, cleaner)
    framing, step_s = Framing(spec.window_s, rate_hz), spec.window_s
    first_s = max(spec.skip_s - stretch.onset_s, 0)
    end_s = min(signal.samples / own_hz, spec.skip_s + (spec.max_duration_s or np.inf) - stretch.onset_s)
    steps = int((end_s - first_s) / step_s + 1e-6)
    per_block = max(int(FRAMED_VALUES / (max(len(raw), 8) * step_s * own_hz)), 1)
    usual = resample(signal, rate_hz)
    for start in range(0, steps, per_block):
        edges_s = first_s + step_s * np.arange(start, min(start + per_block, steps) + 1)
        frames = (framing.causal_frames if spec.causal else framing.frames)(signal, edges_s[:-1])
        length = min(round(EXCERPT_S * rate_hz), usual.samples)
        has_signal = ~np.isnan(frames[..., -1]).all(axis=1)
        # The excerpt starts at the middle one of the steps that have signal.
        middle = np.searchsorted(has_signal.cumsum(), has_signal.sum() / 2)
        first = min(int(edges_s[middle] * rate_hz), usual.samples - length)
        times_s = (stretch.onset_s + edges_s).round(9)
        index = pd.DataFrame(
            {"onset_s": times_s[:-1], "stop_s": times_s[1:], "channel": "", "view": np.int8(0)}
        )
        kept = has_signal | (not spec.causal)
        excerpt = bridge(usual.read(first, first + length))[None]
        yield Block(excerpt, index[kept], signal.channels, int((~kept).sum()), frames=frames[kept])


def _windows(
    raw: list[Signal],
    montage: Montage,
    stretch: Stretch,
    spec: Preprocessing,
    view: View,
    number: int,
    is_cleaned: bool,
) -> Iterator[Block]:
    rate_hz = rate_of(spec)
    assert rate_hz is not None
    source = replace(_at_rate(raw, rate_hz), causal=spec.causal)
    cleaner = Cleaner(raw, montage, rate_hz) if is_cleaned else None
    signal = _transformed(source.under(montage), spec.signal if view.signal is None else view.signal, cleaner)
    if montage.reference_rows and signal.montage.reference == montage.reference and not spec.per_channel:
        # No model can take a row of zeros, and the average is the nearest to any other reference.
        signal = average_reference(AverageReference(), signal)
    length = round(spec.window_s * rate_hz)
    stride = max(round((spec.stride_s or spec.window_s) * rate_hz), 1)
    end = signal.samples
    if spec.max_duration_s:
        end = min(end, round((spec.skip_s + spec.max_duration_s - stretch.onset_s) * rate_hz))
    first = round((max(spec.skip_s - stretch.onset_s, 0) + view.offset_s) * rate_hz)
    all_starts = np.arange(first, end - length + 1, stride)
    per_block = max(BLOCK_VALUES // (len(raw) * max(length, stride)), 1)
    for i in range(0, len(all_starts), per_block):
        starts = all_starts[i : i + per_block]
        read = signal.read(int(starts[0]), int(starts[-1]) + length)
        block = bridge(read)
        windows = sliding_window_view(block, length, axis=1)[:, ::stride].swapaxes(0, 1)
        loss = np.column_stack([_loss(channel, starts / rate_hz, length / rate_hz) for channel in raw])
        if cleaner:
            loss[:, cleaner.rows] = cleaner.unrepaired(starts / rate_hz, length / rate_hz)[:, None]
        loss[:, montage.reference_rows] = signal.montage.reference == montage.reference
        if not spec.per_channel or signal.channels != source.channels:
            # A window, or a channel derived from several electrodes, is as bad as the worst of them.
            loss = np.repeat(loss.max(axis=1, keepdims=True), len(block) if spec.per_channel else 1, axis=1)
        if spec.causal:
            # A line across missing samples would be drawn towards a later one.
            loss[~np.isfinite(read[:, starts - starts[0] + length - 1]).all(axis=0)] = np.inf
        rows, columns = np.nonzero(loss <= spec.max_loss + 1e-9)
        onsets = stretch.onset_s + starts[rows] / rate_hz
        index = pd.DataFrame(
            {
                "onset_s": onsets,
                "stop_s": onsets + length / rate_hz,
                "channel": np.array(signal.channels)[columns] if spec.per_channel else "",
                "view": np.int8(number),
            }
        )
        dropped = loss.size - len(rows)
        if spec.per_channel:
            yield Block(windows[rows, columns][:, None], index, ("",), dropped, number)
        else:
            yield Block(windows[rows], index, signal.channels, dropped, number, signal.montage)


def _transformed(signal: Signal, transforms: Sequence[SignalTransform], cleaner: Cleaner | None) -> Signal:
    """Cleaning comes after the filters, and before a montage spreads a bad electrode over other channels."""
    for transform in transforms:
        after = transform.resolve()(transform, signal)
        if cleaner and after.montage != signal.montage:
            after, cleaner = transform.resolve()(transform, cleaner.cleaned(signal)), None
        signal = after
    return cleaner.cleaned(signal) if cleaner else signal


def _loss(channel: Signal, onsets_s: np.ndarray, window_s: float) -> np.ndarray:
    """The share of each window that is missing or flat in the file's own samples."""
    starts = np.round(onsets_s * channel.rate_hz).astype(int)
    stops = np.minimum(np.round((onsets_s + window_s) * channel.rate_hz).astype(int), channel.samples)
    # A second either side shows whether a run of equal values at the block's edge is a long one.
    first = max(int(starts[0] - channel.rate_hz), 0)
    values = channel.read(first, min(int(stops[-1] + channel.rate_hz), channel.samples))[0]
    lost = np.flatnonzero(~np.isfinite(values) | flat(values, channel.rate_hz)) + first
    return (np.searchsorted(lost, stops) - np.searchsorted(lost, starts)) / np.maximum(stops - starts, 1)
