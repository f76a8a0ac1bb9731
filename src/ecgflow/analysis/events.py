"""``ecgflow analyze events``."""

from pathlib import Path
from typing import Any, get_args

import pandas as pd

from ecgflow.analysis.base import Analysis, Request, because
from ecgflow.analysis.models import model_notes
from ecgflow.analysis.plots import timeline
from ecgflow.errors import InputError
from ecgflow.io.channels import Kind, choice_error, find_channel, kind_of, named
from ecgflow.io.files import read_recording
from ecgflow.io.records import Channel, Recording
from ecgflow.plotting import COLOURS, shade
from ecgflow.studies.apnea_events.predictor import EventModel, detect_events

_CLOSE_UP_S = 600


def analyse(path: Path, request: Request) -> Analysis:
    """Apneas and hypopneas, by the best model whose channels the recording has."""
    recording = read_recording(path, request.fs)
    channels = _channels(recording, request.channels)
    signals: dict[str, Any] = {kind: (own.samples, own.fs) for kind, own in channels.items()}
    found = detect_events(list(map(EventModel.load, request.models)), **signals)
    table = pd.DataFrame({"onset_s": found.onset_s, "duration_s": found.duration_s})
    traces = {own.label[:20]: signals[kind] for kind, own in channels.items() if kind != "ecg"}
    traces["network"] = (found.output, 1.0)
    spans = table.cumsum(axis=1).to_numpy()
    figure, axes, unit = timeline(traces, recording.duration_s, found.unusable)
    shade(axes[-1], spans / unit, COLOURS[1])
    middle = found.onset_s[len(spans) // 2] if len(spans) else recording.duration_s / 2
    start = int(max(0, min(middle, recording.duration_s - _CLOSE_UP_S / 2) - _CLOSE_UP_S / 2))
    part = {k: (x[int(start * fs) :][: int(_CLOSE_UP_S * fs)], fs) for k, (x, fs) in traces.items()}
    close, axes, unit = timeline(part, _CLOSE_UP_S, found.unusable - start)
    for ax in axes:
        shade(ax, (spans - start) / unit, COLOURS[1])
    notes = [*recording.notes, *model_notes(found.model.meta)]
    if found.model.event_threshold is None:
        notes.append(
            "The model learnt from labels by the minute. It marks stretches of apnea, and each "
            "fall of the signal within them is counted as an event."
        )
    summary = {"events_per_hour": found.events_per_hour, "n_events": len(spans)}
    summary |= {"usable_fraction": found.usable_fraction, "duration_s": recording.duration_s}
    about = {f"{kind}_channel": own.label for kind, own in channels.items()}
    about |= {"model_inputs": found.model.inputs, "model_source": found.model.meta["source"]}
    return Analysis(
        summary | about,
        {"events.csv": table.assign(score=found.score)},
        [
            (figure, "The whole recording. Events are orange, and unusable time grey."),
            (close, f"Ten minutes from {start} s."),
        ],
        because(found.unusable, found.reasons),
        notes,
    )


def _channels(recording: Recording, asked: tuple[str, ...]) -> dict[str, Channel]:
    """A plain NAME is of the kind that its label shows, or else the airflow."""
    chosen: dict[str, Channel] = {}
    for text in asked:
        kind, _, name = text.partition("=")
        if kind.lower() not in get_args(Kind) or not name:
            name = text
            kind = kind_of(named(recording, name).label) or "airflow"
        if kind.lower() in chosen:
            raise InputError(
                f"{recording.path}: two channels were given as the {kind}; write each as "
                f"KIND=NAME, where KIND is one of {', '.join(get_args(Kind))}"
            )
        chosen[kind.lower()] = named(recording, name)
    for own in get_args(Kind):
        if own not in chosen and (channel := find_channel(recording, own)):
            chosen[own] = channel
    if not chosen.keys() & {"airflow", "spo2"}:
        raise choice_error(recording, "no channel is labelled as airflow or SpO2")
    return chosen
