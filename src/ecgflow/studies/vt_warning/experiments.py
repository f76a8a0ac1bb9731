"""Choosing the series, and cross-validating each set of features by patient."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import StandardScaler

from ecgflow.arrays import Floats, Ints
from ecgflow.datasets.mvtdb import read_intervals
from ecgflow.errors import InputError
from ecgflow.evaluation.splits import by_subject
from ecgflow.io.entries import Entry
from ecgflow.io.store import write_json
from ecgflow.pipeline.job import Job
from ecgflow.pipeline.manifests import read_manifests
from ecgflow.studies.vt_warning.features import arrhythmia_onset, features, last_window
from ecgflow.studies.vt_warning.study import WarningSettings

# Each method's columns, as a pattern. All are the same logistic regression.
METHODS = {"ecgflow": "^(heart|raw|replaced)_", "wavelets": "^(raw|replaced)_"}
METHODS |= {"heart-rate": "^heart_"}
_PENALTY_C = 0.1


def distinct(series: dict[Entry, Floats]) -> tuple[list[Entry], dict[str, str]]:
    """The series to use, and why each other one is left out.

    Of a patient's copies the first stays. A series filed under two patients belongs to neither.
    """
    copies: dict[bytes, list[Entry]] = {}
    for entry, rr in series.items():
        copies.setdefault(rr.tobytes(), []).append(entry)
    left_out: dict[str, str] = {}
    for group in copies.values():
        if len({entry.subject for entry in group}) > 1:
            left_out |= {entry.record: "also filed under another patient" for entry in group}
        else:
            left_out |= {entry.record: f"a copy of {group[0].record}" for entry in group[1:]}
    return [entry for entry in series if entry.record not in left_out], left_out


def run(job: Job) -> None:
    """Store the windows' features and out-of-fold scores, and a model for each horizon."""
    settings = job.settings(WarningSettings)
    entries = read_manifests(job.inputs("manifests"))["mvtdb"].selection.entries
    series = {entry: read_intervals(entry.path("beats")) for entry in entries}
    table, left_out = _windows(series, settings)
    predictions, model = [], {}
    for horizon, rows in table.groupby("horizon_s"):
        y, subjects = rows["truth"].to_numpy(), rows["subject"].to_numpy(str)
        names = rows[["record", "subject", "truth"]].assign(condition=f"{horizon} s")
        for method, pattern in METHODS.items():
            X = rows.filter(regex=pattern).to_numpy()
            for repeat in range(settings.repeats):
                folds = by_subject(subjects, settings.folds, job.rng("folds", repeat), y)
                score = np.empty(len(y))
                for test in (folds == fold for fold in np.unique(folds)):
                    weights = _fit(X[~test], y[~test])
                    score[test] = X[test] @ weights[:-1] + weights[-1]
                own = names.assign(method=method, repeat=repeat, fold=folds, score=score)
                predictions.append(own)
        inputs = rows.filter(regex=METHODS["ecgflow"])
        model[f"{horizon}/weights"] = _fit(inputs.to_numpy(), y)
    job.save_model(job.output("model"), "vt-warning/logistic", model, features=list(inputs))
    example = next(entry for entry in series if "event" in entry.tags)
    found: dict[str, Any] = {"windows": table, "predictions": pd.concat(predictions)}
    found = {name: part.to_dict("list") for name, part in found.items()}
    found |= {"left_out": left_out, "example": {"record": example.record, "rr": series[example]}}
    write_json(job.output("found"), found)


def _windows(
    series: dict[Entry, Floats], settings: WarningSettings
) -> tuple[pd.DataFrame, dict[str, str]]:
    """A row for each series and horizon. Controls are cut as events are, or length would tell."""
    kept, left_out = distinct(series)
    rows = []
    for entry in kept:
        rr = series[entry]
        before = rr[: arrhythmia_onset(rr)]
        windows = {h: last_window(before, h, settings.window_s) for h in settings.horizons_s}
        whole = {horizon: window for horizon, window in windows.items() if window is not None}
        if len(whole) < len(windows):
            left_out[entry.record] = "too short once the arrhythmia is cut off"
            continue
        row = {"record": entry.record, "subject": entry.subject, "truth": "event" in entry.tags}
        row |= {"cut": len(rr) - len(before)}
        rows += [row | {"horizon_s": h} | features(window) for h, window in whole.items()]
    if not rows:
        raise InputError("no series is long enough: lower vt-warning.window_s or horizons_s")
    return pd.DataFrame(rows).astype({"truth": int}), left_out


def _fit(X: Floats, y: Ints) -> Floats:
    """A weight for each feature in its own unit, then the intercept."""
    if len(set(y)) < 2:
        raise InputError("a training fold holds one class only: there are too few series")
    scaler = StandardScaler().fit(X)
    model = LogisticRegression(C=_PENALTY_C, class_weight="balanced").fit(scaler.transform(X), y)
    weights = model.coef_[0] / scaler.scale_
    return np.append(weights, model.intercept_ - weights @ scaler.mean_)
