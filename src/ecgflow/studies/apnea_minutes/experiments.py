"""The splits, and each method's probabilities for the nights that a split holds out.

A split is ``official`` or the number of a fold. Every fold's model also scores the cohorts.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ecgflow.errors import InputError
from ecgflow.pipeline.job import Job
from ecgflow.studies.apnea_minutes.calibration import fit_ahi_curve
from ecgflow.studies.apnea_minutes.nights import DATASET, Night, load_nights, subject_folds
from ecgflow.studies.apnea_minutes.peers import Scorer, fit_peer
from ecgflow.studies.apnea_minutes.study import MinutesSettings
from ecgflow.studies.apnea_minutes.training import fit_model

PEERS = ("mlp", "lssvm", "tdnn")


def run_split(job: Job) -> None:
    """Train every method on one split. Store our model, and every held-out night's scores."""
    split, settings = job.wildcards["split"], job.settings(MinutesSettings)
    nights = load_nights(job)
    own = [night for night in nights if night.entry.dataset == DATASET]
    training, held_out = _divide(own, split, settings.folds, job.rng("folds"))
    if split != "official":
        held_out += nights[len(own) :]
    rng = job.rng("ecgflow", split)
    model = fit_model(training, rng, members=settings.members, steps=settings.steps)
    subjects = sorted({night.entry.subject for night in training})
    model.save(job.output("model"), source=job.source, subjects=subjects)
    prior = np.mean([night.apnea_share for night in training])
    scorers: dict[str, Scorer] = {"ecgflow": lambda night: model.label(night.inputs).probability}
    for method in PEERS:
        rng = job.rng(method, split)
        scorers[method] = fit_peer(method, training, rng, settings.members, settings.peer_samples)
    scorers["majority"] = lambda night: np.full(len(night.labels), prior)
    common: dict[str, Any] = {"split": split, "curve": fit_ahi_curve(training), "seen": subjects}
    common["typical"] = np.median([(night.apnea_share, night.ahi) for night in training], axis=0)
    scores = [{f"p/{m}": scorer(night) for m, scorer in scorers.items()} for night in held_out]
    job.save_records(
        "scores", [(night.entry, common | p) for night, p in zip(held_out, scores, strict=True)]
    )


def _divide(
    nights: Sequence[Night], split: str, count: int, rng: np.random.Generator
) -> tuple[list[Night], list[Night]]:
    if split == "official":
        tested = ["test" in night.entry.tags for night in nights]
    else:
        tested = list(subject_folds(nights, count, rng) == int(split))
    training = [night for night, test in zip(nights, tested, strict=True) if not test]
    if len({night.entry.subject for night in training}) < 2:
        raise InputError(f"split {split} has fewer than two subjects to train on")
    return training, [night for night, test in zip(nights, tested, strict=True) if test]
