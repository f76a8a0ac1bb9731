"""A night's files to its features and labels."""

from functools import partial
from typing import Any

from ecgflow.io.channels import Kind, find_channel
from ecgflow.io.entries import Entry
from ecgflow.io.files import read_beats, read_recording
from ecgflow.io.labels import read_labels
from ecgflow.pipeline.job import Job
from ecgflow.studies.apnea_events.features import Recipe, per_second

_KINDS: tuple[Kind, ...] = ("airflow", "spo2", "ecg", "pulse")


def prepare(job: Job) -> None:
    """Store what `load_nights` reads."""
    job.map_records("nights", partial(read_night, Recipe(**job.task["settings"])))


def read_night(recipe: Recipe, entry: Entry) -> dict[str, Any]:
    """A night's features and labels, as arrays."""
    signals: dict[str, Any] = {}
    recording = read_recording(entry.signals) if entry.signals else None
    for kind in _KINDS:
        if recording and (channel := find_channel(recording, kind)):
            signals[kind] = channel.samples, channel.fs
    if entry.beats:
        signals["beats_s"] = read_beats(entry.beats).times_s
    duration = recording.duration_s if recording else signals["beats_s"][-1]
    labels = read_labels(entry.path("labels"), recording.start_clock_s if recording else None)
    found = {name: value for name, value in vars(labels).items() if value is not None}
    return found | vars(per_second(duration, recipe, **signals)) | {"has_ecg": "ecg" in signals}
