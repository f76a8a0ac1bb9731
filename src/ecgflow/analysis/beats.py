"""``ecgflow analyze beats``."""

from pathlib import Path

import pandas as pd

from ecgflow.analysis.base import Analysis, Request
from ecgflow.analysis.plots import beat_close_up, heart_traces, timeline
from ecgflow.analysis.sources import heartbeats


def analyse(path: Path, request: Request) -> Analysis:
    """R peaks, and the spans in which none can be trusted."""
    found = heartbeats(path, request)
    times = found.intervals.times_s
    figure = timeline(heart_traces(found), found.duration_s, found.spans)[0]
    return Analysis(
        {"n_beats": len(times), "mean_hr_bpm": found.intervals.mean_hr_bpm} | found.about,
        {"beats.csv": pd.DataFrame({"time_s": times})},
        [(figure, "The whole recording. Unusable time is grey."), *beat_close_up(found)],
        found.unusable,
        found.notes + ["No heartbeat was found."] * (not len(times)),
    )
