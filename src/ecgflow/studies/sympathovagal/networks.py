"""Training the balance and sub-band networks, under the thesis's split and by patient."""

import warnings
from typing import Any

import numpy as np
import torch

from ecgflow.arrays import Bools
from ecgflow.evaluation.splits import by_subject
from ecgflow.io.store import save_arrays
from ecgflow.models.delay_lines import DelayLines
from ecgflow.models.delay_network import DelayNetwork
from ecgflow.models.levenberg import NotConvergedWarning, train
from ecgflow.pipeline.job import Job
from ecgflow.studies.sympathovagal.problems import Problem, problems
from ecgflow.studies.sympathovagal.series import ECTOPICS, Series
from ecgflow.studies.sympathovagal.study import SympathovagalSettings

_HIDDEN = {"balance": (10,), "subband": (10, 10)}
_GOAL, _TOLERANCE = 1e-4, 1e-5


def train_part(job: Job) -> None:
    """Store every network's output for every series, and each cell's first network."""
    part, settings = job.wildcards["part"], job.settings(SympathovagalSettings)
    series = Series(job.load_records("features"))
    folds = by_subject(series.subjects, settings.folds, job.rng("folds"))
    splits = [series.training] * settings.initialisations + [folds != k for k in np.unique(folds)]
    arrays: dict[str, Any] = {"folds": folds}
    models: dict[str, Any] = {}
    unconverged = 0
    limit = settings.balance_iterations if part in ECTOPICS else settings.subband_iterations
    for problem in problems(series, part):
        fits = [
            _fit(problem, rows, job.rng(problem.condition, run), limit)
            for run, rows in enumerate(splits)
        ]
        outputs = np.array([network.score(problem.inputs) for network, _ in fits])
        outputs = np.tanh(outputs) if problem.kind == "balance" else outputs
        paper, by_fold = np.split(outputs, [settings.initialisations])
        arrays[f"{problem.condition}/paper"] = paper
        arrays[f"{problem.condition}/subject-wise"] = by_fold[folds, np.arange(len(folds))]
        models |= {f"{problem.condition}/{k}": v for k, v in fits[0][0].to_arrays().items()}
        unconverged += sum(not converged for _, converged in fits)
    count = len(splits) * (len(arrays) // 2)
    save_arrays(job.output("outputs"), "scores", arrays, fits=count, unconverged=unconverged)
    output = "tanh" if part in ECTOPICS else "linear"
    job.save_model(job.output("model"), "sympathovagal/networks", models, output=output)


def _fit(
    problem: Problem, rows: Bools, rng: np.random.Generator, max_iterations: int
) -> tuple[DelayLines, bool]:
    """A network with no delays, on inputs scaled to ±1 over `rows`, and whether it converged."""
    X, hidden = problem.inputs[rows], _HIDDEN[problem.kind]
    centre, scale = (X.max(axis=0) + X.min(axis=0)) / 2, np.ptp(X, axis=0) / 2
    scale[scale == 0] = 1
    delays, squash = [0] * (len(hidden) + 1), problem.kind == "balance"
    module = DelayNetwork(X.shape[1], hidden, delays, rng, squash=squash, dtype=torch.float64)
    with warnings.catch_warnings(action="ignore", category=NotConvergedWarning):
        training = train(
            module,
            ((X - centre) / scale)[:, None],
            problem.truth[rows],
            max_iterations=max_iterations,
            goal=_GOAL,
            tolerance=_TOLERANCE,
        )
    return DelayLines(centre, scale, module.export()), training.stop != "iterations"
