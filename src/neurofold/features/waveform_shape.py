"""Compiled statistics of a waveform's shape. NumPy would make a pass over memory for each of them.

Loops count from zero over slices, since an index that might be negative keeps them from using vectors.
"""

import numpy as np

from neurofold._internal.compiled import compiled_sums

TINY = 1e-12


@compiled_sums
def change_moments(traces: np.ndarray, lags: np.ndarray, found: np.ndarray) -> None:
    """Fill `found` (traces, lags, 4) from the changes over each lag; a lag of 0 means the trace itself.

    It gets their skewness and kurtosis about zero, their mean sign, and how often the sign turns over a lag.
    """
    work = np.empty(traces.shape[1], traces.dtype)
    zero, one = traces.dtype.type(0), traces.dtype.type(1)
    for row in range(len(traces)):
        for number in range(len(lags)):
            lag = lags[number]
            earlier, later = traces[row], traces[row, lag:]
            length, kept = len(later), one if lag else zero
            power = sign = third = fourth = turns = zero
            for i in range(length):
                work[i] = change = later[i] - kept * earlier[i]
                power += change * change
                sign += (one if change > zero else zero) - (one if change < zero else zero)
            gain = traces.dtype.type(1 / np.sqrt(power / length + TINY))
            for i in range(length):
                scaled = work[i] * gain
                square = scaled * scaled
                third += square * scaled
                fourth += square * square
            ahead = work[lag:length]
            for i in range(len(ahead)):
                turns += one if work[i] * ahead[i] < zero else zero
            into = found[row, number]
            into[0], into[1], into[2] = third / length, fourth / length, sign / length
            into[3] = turns / len(ahead)


@compiled_sums
def response_statistics(traces: np.ndarray, highs: np.ndarray, dilation: int, found: np.ndarray) -> None:
    """Fill `found` (segments, traces, kernels, 6) from float32 (segments, traces, samples).

    A kernel has nine taps of -1, but of 2 at its `highs` (traces, kernels, 3). Of its response, `found` gets
    the RMS; how often it is positive, crosses zero, and passes the RMS up and down; and its mean size.
    """
    length = traces.shape[2] - 8 * dilation
    total, response = np.empty(length, np.float32), np.empty(length + 1, np.float32)
    later = response[1:]
    zero, one, three = np.float32(0), np.float32(1), np.float32(3)
    for segment in range(traces.shape[0]):
        for row in range(traces.shape[1]):
            trace = traces[segment, row]
            for i in range(length):
                total[i] = zero
            for tap in range(9):
                delayed = trace[tap * dilation :]
                for i in range(length):
                    total[i] += delayed[i]
            for kernel in range(highs.shape[1]):
                at = highs[row, kernel]
                a, b, c = trace[at[0] * dilation :], trace[at[1] * dilation :], trace[at[2] * dilation :]
                power = size = positive = crossing = above = below = zero
                for i in range(length):
                    response[i] = value = three * (a[i] + b[i] + c[i]) - total[i]
                    power += value * value
                    size += abs(value)
                    positive += one if value > zero else zero
                response[length] = response[length - 1]
                rms = np.float32(np.sqrt(power / length + TINY))
                for i in range(length):
                    value = response[i]
                    crossing += one if (value > zero) != (later[i] > zero) else zero
                    above += one if value > rms else zero
                    below += one if value < -rms else zero
                into = found[segment, row, kernel]
                into[0], into[1], into[2] = rms, positive / length, crossing / length
                into[3], into[4], into[5] = above / length, below / length, size / length
