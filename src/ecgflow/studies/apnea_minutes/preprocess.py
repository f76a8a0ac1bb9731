"""A night's files to what the models read."""

from typing import Any

import numpy as np

from ecgflow.datasets.apnea_ecg import read_ahi
from ecgflow.io.channels import find_channel
from ecgflow.io.entries import Entry
from ecgflow.io.files import read_beats, read_recording
from ecgflow.io.labels import read_labels
from ecgflow.pipeline.job import Job
from ecgflow.studies.apnea_minutes.predictor import Inputs
from ecgflow.studies.apnea_minutes.tachogram import tachogram


def prepare(job: Job) -> None:
    """Store each night's inputs, labels and AHI, or why it is left out."""
    job.map_records("nights", _night)


def _night(entry: Entry) -> dict[str, Any]:
    recording = read_recording(entry.signals) if entry.signals else None
    if entry.beats:
        beats, unusable = read_beats(entry.beats).times_s, None
    elif recording and (ecg := find_channel(recording, "ecg")):
        from ecgflow.signal.beats import detect_beats

        found = detect_beats(ecg.samples, ecg.fs)
        beats, unusable = found.times_s, found.unusable
    else:
        return {"left_out": "no ECG or beats"}
    scored = read_labels(entry.path("labels"), recording.start_clock_s if recording else None)
    duration = recording.duration_s if recording else beats[-1]
    labels = scored.by_minute(duration)
    ahi = np.nan if scored.events is None else len(scored.events) / (duration / 3600)
    if entry.info:
        ahi = read_ahi(entry.info)[entry.record]
    inputs = Inputs.of(tachogram(beats, len(labels), unusable))
    return vars(inputs) | {"labels": labels.astype(float), "ahi": ahi}
