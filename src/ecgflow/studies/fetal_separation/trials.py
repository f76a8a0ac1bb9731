"""The Monte Carlo experiments. A trial's draws depend on its number, and not on its job."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ecgflow.arrays import Floats
from ecgflow.ica.estimators import METHODS, Separator, fit_quietly
from ecgflow.ica.scoring import ser_db
from ecgflow.io.files import read_recording
from ecgflow.io.store import save_arrays
from ecgflow.pipeline.job import Job
from ecgflow.pipeline.manifests import read_manifests
from ecgflow.signal.resample import resample
from ecgflow.simulate.mixtures import FS, SCENARIOS, mix, simulate_hearts
from ecgflow.studies.fetal_separation.study import SeparationSettings
from ecgflow.studies.fetal_separation.tables import (
    HEARTS,
    NON_PARAMETRIC,
    SWEEP_SCENARIO,
    SWEEP_SIZE,
)

_PATH_STEPS = 40


def separate(method: str, mixtures: Floats, q: float, tolerance: float) -> Separator:
    """Fit a method. The non-parametric ones share their start and their stopping rule."""
    own = {"q": q, "tol": tolerance} if method in NON_PARAMETRIC else {}
    return fit_quietly(method, mixtures, **own)


def run_trials(job: Job) -> None:
    """Store a row for each trial, table, size, method and source; and the sweep of q."""
    settings = job.settings(SeparationSettings)
    (entry,) = read_manifests([job.input("manifest")])["nstdb"].selection.entries
    noise = read_recording(entry.path("signals")).channels[0]
    muscle = resample(noise.samples, noise.fs, FS)[0]
    rows, sweep, paths = [], [], []
    for trial in range(int(job.wildcards["first"]), int(job.wildcards["stop"])):
        hearts = simulate_hearts(max(*settings.sizes, SWEEP_SIZE), job.rng("hearts", trial))
        draw = partial(_mixed, job, trial, hearts, muscle)
        rows += [(trial, *row) for row in _tables(draw, settings)]
        sources, mixtures = draw(SWEEP_SCENARIO, SWEEP_SIZE)
        cases = [("boscolo", 1.0), *((m, q) for m in NON_PARAMETRIC[1:] for q in settings.q_sweep)]
        for method, q in cases:
            model = separate(method, mixtures, q, settings.tolerance)
            centred = mixtures - model.mean_
            ser = np.array([ser_db(sources, centred @ step.T)[:2] for step in model.path_])
            sweep.append((trial, method, q, model.n_iter_, *ser[-1]))
            paths.append(ser[np.minimum(np.arange(_PATH_STEPS), len(ser) - 1)])
    columns = ["trial", "scenario", "size", "method", "signal", "ser_db", "iterations", "converged"]
    frames = {
        "trials": pd.DataFrame(rows, columns=columns),
        "sweep": pd.DataFrame(sweep, columns=["trial", "method", "q", "iterations", *HEARTS]),
    }
    arrays = {f"{name}/{c}": frame[c].tolist() for name, frame in frames.items() for c in frame}
    save_arrays(job.output("trials"), "trials", arrays | {"paths": paths})


def _mixed(
    job: Job, trial: int, hearts: dict[str, Floats], muscle: Floats, scenario: str, size: int
) -> tuple[Floats, Floats]:
    return mix(SCENARIOS[scenario], hearts, size, job.rng(scenario, size, trial), muscle)


def _tables(
    draw: Callable[[str, int], tuple[Floats, Floats]], settings: SeparationSettings
) -> Iterator[tuple[Any, ...]]:
    for name, scenario in SCENARIOS.items():
        for size in settings.sizes:
            sources, mixtures = draw(name, size)
            for method in METHODS:
                if method == "geometric" and mixtures.shape[1] > 2:
                    continue
                model = separate(method, mixtures, settings.q, settings.tolerance)
                scores = ser_db(sources, model.transform(mixtures))
                for signal, score in zip(scenario.sources, scores, strict=True):
                    yield name, size, method, signal, score, model.n_iter_, model.converged_
