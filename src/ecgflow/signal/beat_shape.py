"""What the waveform around each beat says: where its R peak is, and whether it is a beat at all."""

import numba
import numpy as np

from ecgflow.arrays import Array, Bools, Floats, Ints
from ecgflow.signal.short_filters import fir, gaussian, running_rank
from ecgflow.signal.spans import runs

SEARCH_S = 0.07  # How far an R peak can lie from the peak of energy.
SHAPE_S = 0.2  # Shapes are compared this far either side.
RUN_BEATS = 31  # Enough beats to average over.


def deflections(x: Floats, fs: float, index: Ints) -> tuple[Floats, Floats]:
    """Times (s) and heights of each beat's upward and downward peak, both of shape (n, 2).

    A parabola through the lightly smoothed peak places it between samples.
    """
    wave = fir(x, gaussian(0.009, fs, reach_s=0.15) - gaussian(0.07, fs, reach_s=0.15))
    reach = round(SEARCH_S * fs)
    around = wave.take(index[:, None] + np.arange(-reach - 1, reach + 2), mode="clip")
    rows = np.arange(len(index))
    times, heights = [], []
    for side in (around, -around):
        top = side[:, 1:-1].argmax(axis=1) + 1
        before, peak, after = (side[rows, top + shift].astype(float) for shift in (-1, 0, 1))
        offset = (after - before) / (2 * np.maximum(2 * peak - before - after, 1e-30))
        times.append((index + top - reach - 1 + np.clip(offset, -0.5, 0.5)) / fs)
        heights.append(np.maximum(peak, 1e-30))
    return np.column_stack(times), np.column_stack(heights)


def r_peaks(times: Floats, heights: Floats) -> Floats:
    """One of each beat's two `deflections`, the same one for as long as the shape lasts.

    Choosing beat by beat would hop between R and S where they are of a size, and that jitter
    would pass for heart-rate variability. R precedes S, so the earlier wins unless it is
    under half the size. A beat that points the other way altogether keeps its own peak.
    """
    upward = np.log(heights[:, 0] / heights[:, 1])
    earlier = np.sign(times[:, 1] - times[:, 0])
    # A vote of the neighbours, since a lone R wave has a dip of much the same depth on each side.
    earlier = fir(earlier, np.full(RUN_BEATS, 1 / RUN_BEATS))
    up = two_states(np.clip(upward + np.log(2) * earlier, -1, 1), 20.0)
    usual = running_rank(upward, RUN_BEATS // 2, RUN_BEATS)
    contrary = np.where(
        up, upward < np.minimum(usual - 1, -0.7), upward > np.maximum(usual + 1, 0.7)
    )
    return np.where(up ^ contrary, times[:, 0], times[:, 1])


def likeness(filtered: Floats, fs: float, index: Ints) -> Floats:
    """How well each beat matches the best of its six neighbours in shape and size; 1 is equal."""
    reach = round(SHAPE_S * fs)
    return _likeness(np.pad(filtered, reach + 3), index + 3, 2 * reach + 1)


@numba.njit(cache=True, fastmath=True)
def _likeness(x: Array, starts: Array, width: int) -> Array:
    best = np.zeros(len(starts))
    for i in range(len(starts)):
        for j in range(max(0, i - 3), i):
            for lag in range(-3, 4):
                one, other = x[starts[i] :], x[starts[j] + lag :]
                product, power = np.float32(0), np.float32(1e-20)
                for k in range(width):
                    product += one[k] * other[k]
                    power += one[k] * one[k] + other[k] * other[k]
                match = 2 * product / power
                best[i], best[j] = max(best[i], match), max(best[j], match)
    return best


def credible(contrast: Floats, alike: Floats) -> Bools:
    """Which detections lie in a stretch of ECG, rather than of noise.

    `contrast` is the log of a beat's amplitude over the floor's. The peaks of Gaussian noise of
    any colour reach about 0.7; bursts of muscle noise stand higher, but do not resemble each
    other. A stretch is kept while it does better on both counts, if somewhere it does so clearly.
    """
    # Wide tachycardia leaves no quiet floor to stand out from, but repeats itself closely.
    needed = np.interp(alike, [0.92, 0.97], [0.95, 0.6])
    evidence = np.clip(np.minimum(contrast - needed, 3 * (alike - 0.45)), -0.6, 0.5)
    keep = two_states(evidence, 1.5)
    margin = np.minimum(contrast - needed, alike - 0.55)
    for start, stop in runs(keep):
        width = min(RUN_BEATS, stop - start)
        keep[start:stop] = (
            np.convolve(margin[start:stop], np.ones(width), "valid").max() > 0.1 * width
        )
    return keep


@numba.njit(cache=True)
def two_states(evidence: Array, switch_cost: float) -> Array:
    """The mask that collects the most `evidence`, less `switch_cost` for each change."""
    lead = np.zeros(len(evidence))  # How far the best path ending true leads that ending false.
    carried = 0.0
    for i in range(len(evidence)):
        lead[i] = carried + evidence[i]
        carried = min(max(lead[i], -switch_cost), switch_cost)
    mask, state = np.zeros(len(evidence), np.bool_), carried > 0
    for i in range(len(evidence) - 1, -1, -1):
        if abs(lead[i]) > switch_cost:
            state = lead[i] > 0
        mask[i] = state
    return mask
