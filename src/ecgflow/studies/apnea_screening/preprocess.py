"""A night's beats and class."""

from typing import Any

from ecgflow.io.channels import find_channel, require_channel
from ecgflow.io.entries import Entry
from ecgflow.io.files import read_beats, read_recording
from ecgflow.io.labels import read_labels
from ecgflow.pipeline.job import Job
from ecgflow.signal.resample import fill_gaps, resample
from ecgflow.signal.wavelet_peaks import FS, MINUTE, detect_wavelet
from ecgflow.studies.apnea_screening.study import ScreeningSettings

_CLASS_A_FROM, _CLASS_B_FROM = 100, 5
"""Apnea minutes, as Apnea-ECG defines its classes."""


def find_beats(job: Job) -> None:
    """Store each record's beats, class, and one minute of ECG if it has any."""
    use_detector = job.settings(ScreeningSettings).beats == "wavelet"
    job.map_records("beats", lambda entry: _night(entry, use_detector))


def night_class(apnea_minutes: int) -> str:
    """``a`` (apnea), ``b`` (borderline, which the paper leaves out) or ``c`` (control)."""
    return "a" if apnea_minutes >= _CLASS_A_FROM else "b" if apnea_minutes >= _CLASS_B_FROM else "c"


def _night(entry: Entry, use_detector: bool) -> dict[str, Any]:
    recording = read_recording(entry.signals) if entry.signals else None
    found: dict[str, Any] = {}
    if recording and (not entry.beats or (use_detector and find_channel(recording, "ecg"))):
        if not find_channel(recording, "ecg") and "cohort" in entry.tags:
            return {"beats_s": [], "class": "unknown"}
        ecg = require_channel(recording, "ecg")
        found["beats_s"] = detect_wavelet(ecg.samples, ecg.fs)
        middle = ecg.samples[len(ecg.samples) // 2 :][: round(60 * ecg.fs)]
        found["minute"] = resample(fill_gaps(middle), ecg.fs, FS)[0][:MINUTE]
    else:
        found["beats_s"] = read_beats(entry.path("beats")).times_s
    if entry.labels:
        labels = read_labels(entry.labels, recording.start_clock_s if recording else None)
        duration = recording.duration_s if recording else found["beats_s"][-1]
        return found | {"class": night_class(int(labels.by_minute(duration).sum()))}
    return found | {"class": "a" if "class-a" in entry.tags else "c"}
