"""Beats from annotation files, lists of times and lists of RR intervals."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ecgflow.arrays import Floats
from ecgflow.errors import InputError
from ecgflow.io import text
from ecgflow.io.annotations import BEAT_CODES, read_annotations
from ecgflow.io.guards import check_length
from ecgflow.io.records import Beats

if TYPE_CHECKING:
    from ecgflow.io.tables import Column

_UNKNOWN_INTERVAL_S = 5.0
"""How long a run of missing intervals is taken to last at least: longer than any heartbeat."""


def annotated_beats(path: Path, fs: float | None) -> Beats:
    """The heartbeat marks of a WFDB annotation file; rhythm and noise marks are dropped."""
    times, codes = read_annotations(path, fs)
    return _checked(path, np.unique(times[np.isin(codes, BEAT_CODES)]))


def table_beats(path: Path, columns: "list[Column]", fs: float | None) -> Beats | None:
    """The beats in a table, or None if it holds a signal."""
    from ecgflow.io.timebase import seconds, time_column, without_counters

    columns = without_counters(columns)
    time = time_column(columns)
    intervals = next((column for column in columns if column.name in text.RR_NAMES), None)
    if time is not None and len(columns) == 1:
        times = seconds(time)
        return _checked(path, times[np.isfinite(times)])
    if intervals is not None and len(columns) - (time is not None) == 1:
        return _from_intervals(path, intervals, None if time is None else seconds(time))
    if len(columns) == 1 and fs is None and _could_be_intervals(columns[0]):
        beats = _from_intervals(path, columns[0], None)
        note = "The column was read as RR intervals. If it is a signal, give --fs."
        return replace(beats, notes=(note, *beats.notes), guessed=True)
    return None


def _could_be_intervals(column: "Column") -> bool:
    from ecgflow.io.channels import kind_of

    values = column.values[np.isfinite(column.values)]
    if kind_of(column.label) or (values < 0).any():
        return False
    return bool(text.seconds_in(column.unit or column.name)) or _scale(values) is not None


def _scale(intervals: Floats) -> float | None:
    """Seconds in the unit that makes the median interval a heartbeat's."""
    median = np.median(intervals)
    return next((scale for scale in (1.0, 1e-3) if 0.2 <= median * scale <= 3), None)


def _from_intervals(path: Path, column: "Column", times: Floats | None) -> Beats:
    known = np.isfinite(column.values) & (column.values != 0)  # Some devices write 0 for none.
    values = column.values[known]
    if not len(values) or (values < 0).any():
        raise InputError(f"{path}: RR intervals must be positive numbers")
    if len(values) > 20 and (np.diff(values) > 0).all():
        raise InputError(f"{path}: the values only rise; if they are beat times, head them time_s")
    scale, stated = _scale(values), text.seconds_in(column.unit)
    if scale is None or stated not in (None, scale):
        raise InputError(
            f"{path}: a median of {np.median(values):g} is no RR interval in "
            f"{column.unit or 'ms or s'}"
        )
    if scale < 1 and (values < 3).any():
        raise InputError(f"{path}: the intervals mix ms and s, as in {values.min():g}")
    intervals = values * scale
    lost = (np.diff(np.flatnonzero(known), prepend=known.argmax() - 1) - 1) * np.median(intervals)
    lost[lost > 0] = np.maximum(lost[lost > 0], _UNKNOWN_INTERVAL_S)
    notes = ["Missing intervals stand as gaps, so later times are estimates."] if lost.any() else []
    if times is not None and np.isfinite(times[known]).all():
        # A row's time is that of the beat that ends its interval, or of the one that starts it.
        steps = np.diff(times[known])
        slack = min((steps - intervals[1:], steps - intervals[:-1]), key=lambda s: np.abs(s).sum())
        lost[1:] = np.where((slack > 0.5 * np.median(intervals)) & (slack > 1), slack, lost[1:])
        lost[lost > 0] = np.maximum(lost[lost > 0], np.median(intervals) * 2)
    steps = np.column_stack([lost, intervals]).ravel()
    return _checked(path, np.concatenate([[0.0], np.cumsum(steps[steps > 0])]), notes)


def _checked(path: Path, times: Floats, notes: list[str] | None = None) -> Beats:
    if not len(times):
        raise InputError(f"{path}: the file holds no beats")
    steps = np.diff(times)
    if (steps <= 0).any():
        raise InputError(
            f"{path}: beat times must rise, and do not after {times[steps.argmin()]:g} s"
        )
    if times[0] < 0:
        raise InputError(f"{path}: a beat lies before the start, at {times[0]:g} s")
    check_length(path, times[-1])
    return Beats(times, tuple(notes or ()))
