"""Each record's beats by every detector, from its first lead."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from sleepecg import detect_heartbeats
from wfdb.processing import xqrs_detect

from ecgflow.arrays import Floats
from ecgflow.io.entries import Entry
from ecgflow.io.files import read_beats, read_recording
from ecgflow.pipeline.job import Job
from ecgflow.signal.beats import detect_beats
from ecgflow.signal.resample import resample
from ecgflow.signal.wavelet_peaks import detect_wavelet

DETECTORS: dict[str, Callable[[Floats, float], Floats]] = {
    "ecgflow": lambda ecg, fs: detect_beats(ecg, fs).times_s,
    "wavelet": detect_wavelet,
    "sleepecg": lambda ecg, fs: detect_heartbeats(ecg, fs) / fs,
    "xqrs": lambda ecg, fs: xqrs_detect(ecg, fs, verbose=False) / fs,
}
"""The wavelet detector resamples to 100 Hz, as its paper has it."""


def detect(job: Job) -> None:
    """Store beats under ``beats/<method>/<condition>``. Times go to the log alone."""
    for detector in DETECTORS.values():  # Compile and import before anything is timed.
        detector(np.sin(np.arange(3600) / 100) ** 200, 360)
    job.map_records("beats", _record)


def _record(entry: Entry) -> dict[str, Any]:
    lead = read_recording(entry.path("signals")).channels[0]
    ecg = lead.samples
    found: dict[str, Any] = {"reference": read_beats(entry.path("beats")).times_s}
    for method, detector in DETECTORS.items():
        started = time.perf_counter()
        found[f"beats/{method}/"] = detector(ecg, lead.fs)
        print(f"{entry.record} {method}: {1000 * (time.perf_counter() - started):.0f} ms")
    slow, rate = resample(ecg, lead.fs, 100)
    found["beats/ecgflow/100 Hz, inverted"] = detect_beats(-slow, rate).times_s
    # nstdb's noise starts after five minutes.
    start = min(330, len(ecg) // lead.fs - 12)
    found["excerpt"] = ecg[round(start * lead.fs) :][: round(10 * lead.fs)]
    return found | {"start_s": start, "usable": detect_beats(ecg, lead.fs).usable_fraction}
