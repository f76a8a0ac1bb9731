"""Damaged files give a result or an InputError that names them: no other exception, no warning."""

import os

import edfio
import numpy as np
import pytest

from ecgflow.errors import InputError
from ecgflow.io import guards
from ecgflow.io.cohorts import read_cohort
from ecgflow.io.files import read_any
from ecgflow.io.labels import read_labels
from ecgflow.simulate.formats import write_annotations, write_edf, write_wfdb

from helpers import beat_times, clean_ecg

ROUNDS = int(os.environ.get("ECGFLOW_FUZZ_ROUNDS", "150"))
PIECES = [
    b"\0",
    b"\n",
    b",",
    b";",
    b'"',
    b"-",
    b"1e308",
    b"nan",
    b"inf",
    b"99999",
    b"\xff\xfe",
    b":",
]


def signals(path):
    found = read_any(path)
    return [channel.samples for channel in getattr(found, "channels", ())]


READERS = {
    "signal.csv": signals,
    "clock.csv": signals,
    "rr.txt": signals,
    "times.csv": signals,
    "w.hea": signals,
    "w.atr": signals,
    "night.edf": lambda path: (signals(path), read_labels(path)),
    "w.apn": read_labels,
    "events.csv": read_labels,
    "respevt.txt": lambda path: read_labels(path, 80_000),
    "cohort.tsv": read_cohort,
}


@pytest.fixture
def folder(tmp_path):
    ecg = clean_ecg(2, 100)[0]
    texts = {
        "signal.csv": ["time_s,ECG", *(f"{i / 100},{v}" for i, v in enumerate(ecg[:40]))],
        "clock.csv": ["Time;SpO2", *(f"23:59:{i:02d};9{i % 9},5" for i in range(30))],
        "rr.txt": ["rr_ms", *map(str, np.rint(1000 * np.diff(beat_times(20))))],
        "times.csv": ["time_s", *map(str, beat_times(20))],
        "events.csv": ["onset_s,duration_s,type", "10,20,apnea", "70.5,12,hypopnea"],
        "respevt.txt": ["Respiratory Event List", "", "", "00:29:13  HYP-C    16   89.9"],
        "cohort.tsv": ["record\tsubject\tsignals\tbeats\tlabels", "a\ts\tw.hea\tw.atr\tw.apn"],
    }
    for name, lines in texts.items():
        (tmp_path / name).write_text("\n".join(lines) + "\n")
    write_wfdb(tmp_path / "w", {"ECG": ecg}, 100)
    write_annotations(tmp_path / "w.atr", beat_times(20), 100)
    write_annotations(tmp_path / "w.apn", 60.0 * np.arange(4), 100, list("NAAN"))
    edf = tmp_path / "night.edf"
    write_edf(edf, {"ECG": (ecg, 100, "mV")}, annotations=[edfio.EdfAnnotation(0, 1, "Apnea")])
    edf.write_bytes(edf.read_bytes().replace(b"EDF+C", b"EDF+D"))
    return tmp_path


def damaged(data, rng):
    data = bytearray(data)
    for _ in range(rng.integers(1, 5)):
        at, piece = rng.integers(len(data) + 1), PIECES[rng.integers(len(PIECES))]
        length, new = [
            (1, rng.bytes(1)),
            (0, piece),
            (len(piece), piece),
            (rng.integers(1, 30), b""),
            (len(data), b""),
        ][rng.choice(5, p=[0.25, 0.2, 0.35, 0.1, 0.1])]
        data[at : at + length] = new
    return data


@pytest.mark.parametrize("name", READERS)
def test_damaged_files(folder, name, monkeypatch):
    monkeypatch.setattr(guards, "MAX_SAMPLES", 10**6)  # A damaged time may claim a long gap.
    path, rng = folder / name, np.random.default_rng(0)
    whole, refused = path.read_bytes(), 0
    READERS[name](path)
    for _ in range(ROUNDS):
        path.write_bytes(damaged(whole, rng))
        try:
            READERS[name](path)
        except InputError as error:
            assert str(folder) in str(error)
            refused += 1
    assert refused > ROUNDS / 10
