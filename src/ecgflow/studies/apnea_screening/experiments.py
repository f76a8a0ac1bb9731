"""Cross-validation under both protocols, users' cohorts, and the paper's open choices."""

from itertools import product

import numpy as np
import pandas as pd

from ecgflow.arrays import Floats, Ints
from ecgflow.evaluation.intervals import over_repeats
from ecgflow.evaluation.splits import by_subject
from ecgflow.io.store import save_arrays, write_json
from ecgflow.pipeline.job import Job
from ecgflow.pipeline.manifests import read_manifests
from ecgflow.studies.apnea_screening.classifiers import fit
from ecgflow.studies.apnea_screening.nights import DATASET, PROTOCOLS, load_nights
from ecgflow.studies.apnea_screening.study import ScreeningSettings

_SCALINGS = ("standard", "minmax", "none")
_KERNELS = ("sigma-squared", "two-sigma-squared", "sigma")


def cross_validate(
    job: Job,
    method: str,
    protocol: str,
    settings: ScreeningSettings,
    nights: pd.DataFrame,
    X: Floats,
) -> tuple[Floats, Ints]:
    """Out-of-fold scores and folds, one row a repeat. Every method meets the same folds."""
    y = nights["truth"].to_numpy()
    groups = nights["record" if protocol == "paper" else "subject"].to_numpy(str)
    repeats = range(settings.repeats)
    folds = np.array([by_subject(groups, settings.folds, job.rng(protocol, r), y) for r in repeats])
    scores = np.empty(folds.shape)
    for repeat in repeats:
        for fold in np.unique(folds[repeat]):
            test = folds[repeat] == fold
            seed = job.seed(method, protocol, repeat, fold)
            model = fit(method, settings, X[~test], y[~test], groups[~test], seed)
            scores[repeat, test] = model.scores(X[test])
    return scores, folds


def train(job: Job) -> None:
    """Cross-validate one method, fit it on all nights, and score the users' cohorts."""
    method, settings = job.wildcards["method"], job.settings(ScreeningSettings)
    nights, X = load_nights(job, settings.spline)
    own = (nights["dataset"] == DATASET).to_numpy()
    y, subjects = nights["truth"].to_numpy(), nights["subject"].to_numpy(str)
    arrays: dict[str, np.ndarray] = {}
    for protocol in PROTOCOLS:
        arrays[protocol], arrays[f"{protocol}/folds"] = cross_validate(
            job, method, protocol, settings, nights[own], X[own]
        )
    seed = job.seed(method, "all nights")
    model = fit(method, settings, X[own], y[own], subjects[own], seed)
    job.save_model(
        job.output("model"), f"apnea-screening/{method}", model.arrays(), spline=settings.spline
    )
    manifests = read_manifests(job.inputs("manifests"))
    external = []
    for night, features in zip(nights[~own].itertuples(), X[~own], strict=True):
        scorer = model
        if twin := manifests[night.dataset].twins.get(night.record):
            rows = own & (subjects != twin)
            scorer = fit(method, settings, X[rows], y[rows], subjects[rows], seed)
        external.append(scorer.scores(features[None])[0])
    save_arrays(job.output("scores"), "scores", arrays | {"external": external}, method=method)


def try_choices(job: Job) -> None:
    """Accuracy under every reading of what the paper leaves open. None is chosen by it."""
    method, settings = job.wildcards["method"], job.settings(ScreeningSettings)
    # The MLP has no kernel, and costs enough to be tried under the paper's protocol alone.
    kernels, protocols = (_KERNELS, PROTOCOLS) if method == "lssvm" else (("",), PROTOCOLS[:1])
    spline, rows = job.wildcards["spline"], []
    nights, X = load_nights(job, spline)
    for scaling, kernel in product(_SCALINGS, kernels):
        reading = {"scaling": scaling, "kernel": kernel}
        row: dict[str, object] = {"method": method, "spline": spline, **reading}
        for protocol in protocols:
            own = settings.model_copy(update=reading)
            scores, _ = cross_validate(job, method, protocol, own, nights, X)
            accuracy = over_repeats(((scores > 0) == nights["truth"].to_numpy()).mean(axis=1))
            if protocol == "paper":
                row |= {"accuracy": accuracy.value, "low": accuracy.low, "high": accuracy.high}
            else:
                row["by_subject"] = accuracy.value
        rows.append(row)
    write_json(job.output("table"), rows)
