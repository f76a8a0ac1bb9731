"""Plots whose cost does not grow with a recording's length."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecgflow.analysis.sources import Heartbeats
from ecgflow.arrays import Floats
from ecgflow.plotting import COLOURS, literal, shade, subplots
from ecgflow.signal.spans import merge

Trace = tuple[Floats, float]
"""Samples and their rate in Hz."""
_COLUMNS = 2000


def timeline(
    traces: Mapping[str, Trace], duration_s: float, unusable: Floats
) -> tuple[Figure, list[Axes], float]:
    """Traces over the whole recording, grey where unusable; and the seconds in the axis' unit."""
    units = (("seconds", 1.0), ("minutes", 60.0), ("hours", 3600.0))
    name, unit = units[int(np.searchsorted([300, 3 * 3600], duration_s))]
    figure, axes = subplots(len(traces), 1, 0.7 + 1.2 * len(traces), sharex=True, squeeze=False)
    for ax, (label, (samples, fs)) in zip(axes[:, 0], traces.items(), strict=True):
        trace(ax, samples, fs * unit)
        shade(ax, merge(unusable, duration_s / _COLUMNS) / unit, "grey")
        ax.set(ylabel=literal(label), xlim=(0, max(duration_s, 1) / unit))
    ax.set_xlabel(name)
    return figure, list(axes[:, 0]), unit


def trace(ax: Axes, samples: Floats, rate: float, start: float = 0.0) -> None:
    """A line; for a long signal, the band from each column's least value to its greatest."""
    step = len(samples) // _COLUMNS
    if step < 4:
        ax.plot(start + np.arange(len(samples)) / rate, samples, lw=0.7)
        return
    blocks = samples[: len(samples) // step * step].reshape(-1, step)
    low, high = np.fmin.reduce(blocks, axis=1), np.fmax.reduce(blocks, axis=1)
    ax.fill_between(start + np.arange(len(low)) * step / rate, low, high, lw=0.5, color=COLOURS[0])


def heart_traces(found: Heartbeats) -> dict[str, Trace]:
    """The lead, if there is one, and the heart rate four times a second."""
    own = found.intervals
    rates = np.pad(np.where(own.valid, 60_000 / own.rr_ms, np.nan), 1, constant_values=np.nan)
    rate = rates[np.searchsorted(own.times_s, np.arange(0, found.duration_s, 0.25))]
    lead = {found.lead.label[:20]: (found.lead.samples, found.lead.fs)} if found.lead else {}
    return lead | {"beats a minute": (rate, 4.0)}


def close_up(traces: Mapping[str, tuple[Trace, Floats]], middle_s: float, width_s: float) -> Figure:
    """Some seconds of each trace, with the given times marked on it."""
    figure, axes = subplots(len(traces), 1, 1.2 + len(traces), sharex=True, squeeze=False)
    for ax, (label, ((samples, fs), marks)) in zip(axes[:, 0], traces.items(), strict=True):
        first = max(0, min(int((middle_s - width_s / 2) * fs), len(samples) - int(width_s * fs)))
        part = samples[first : first + int(width_s * fs)]
        trace(ax, part, fs, first / fs)
        at = np.rint(marks * fs).astype(int)
        at = at[(at >= first) & (at < first + len(part))]
        ax.plot(at / fs, samples[at], "o", ms=4, color=COLOURS[1])
        ax.set_ylabel(literal(label[:20]))
    ax.set_xlabel("seconds")
    return figure


def beat_close_up(found: Heartbeats) -> list[tuple[Figure, str]]:
    """Ten seconds around the middle beat, if the beats came from a signal."""
    if found.lead is None:
        return []
    times = found.intervals.times_s
    middle = times[len(times) // 2] if len(times) else found.duration_s / 2
    traces = {found.lead.label: ((found.lead.samples, found.lead.fs), times)}
    return [(close_up(traces, middle, 10), "Ten seconds, with the beats found.")]
