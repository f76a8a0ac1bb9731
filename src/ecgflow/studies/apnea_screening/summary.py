"""The study's metrics, verdicts and tables."""

import numpy as np
import pandas as pd

from ecgflow.arrays import Array
from ecgflow.evaluation.intervals import Estimate, over_repeats
from ecgflow.evaluation.metrics import binary_estimates, binary_scores
from ecgflow.io.store import load_arrays, read_json
from ecgflow.pipeline.job import Job
from ecgflow.pipeline.results import Results
from ecgflow.studies.apnea_screening.nights import DATASET, PROTOCOLS, load_nights
from ecgflow.studies.apnea_screening.study import ScreeningSettings

_RATES = ("accuracy", "sensitivity", "specificity")
Scores = dict[tuple[str, str, str], dict[str, Estimate]]
"""By dataset, method and protocol."""


def summarise(job: Job) -> None:
    """Score the out-of-fold predictions, and judge the paper's six values."""
    results = Results(job)
    nights, features = load_nights(job, job.settings(ScreeningSettings).spline)
    predictions = _predictions(job, nights)
    scores = _score(job, results, predictions)
    results.predictions("predictions", predictions[predictions["method"] != "majority"])
    own = nights[nights["dataset"] == DATASET]
    note = "" if own["detected"].all() else "These beats are not the paper's own detector's."
    for name in results.claims:
        method, rate = name.split("-")
        results.claim(
            name,
            scores[DATASET, method, "paper"][rate],
            data=DATASET,
            subject_wise=scores[DATASET, method, "subject-wise"][rate].value,
            baseline=scores[DATASET, "majority", "paper"][rate].value,
            note=note,
        )
    choices = pd.DataFrame([row for path in job.inputs("choices") for row in read_json(path)])
    _findings(results, scores, own, choices, note)
    _tables(job, results, choices)
    entropies = pd.DataFrame(features, columns=[f"D{level}" for level in range(1, 13)])
    results.table("features", nights.join(entropies), "Each night's class and wavelet entropies.")
    results.write()


def _predictions(job: Job, nights: pd.DataFrame) -> pd.DataFrame:
    nights = nights.drop(columns="detected")
    own, others = nights[nights["dataset"] == DATASET], nights[nights["dataset"] != DATASET]
    truth = own["truth"].to_numpy()
    stored = {meta["method"]: arrays for arrays, meta in map(load_arrays, job.inputs("scores"))}
    majority: dict[str, Array] = dict(stored["lssvm"])
    for protocol in PROTOCOLS:
        majority[protocol] = np.array(
            [
                [np.sign(truth[row != k].mean() - 0.5) for k in row]
                for row in majority[f"{protocol}/folds"]
            ]
        )
    majority["external"] = np.full(len(others), np.sign(truth.mean() - 0.5))
    parts = []
    for method, arrays in (stored | {"majority": majority}).items():
        for protocol in PROTOCOLS:
            pairs = enumerate(zip(arrays[f"{protocol}/folds"], arrays[protocol], strict=True))
            parts += [
                own.assign(method=method, protocol=protocol, repeat=repeat, fold=fold, score=score)
                for repeat, (fold, score) in pairs
            ]
        external = {"protocol": "external", "repeat": 0, "fold": -1, "score": arrays["external"]}
        parts.append(others.assign(method=method, **external))
    return pd.concat(parts, ignore_index=True)


def _score(job: Job, results: Results, predictions: pd.DataFrame) -> Scores:
    def of(rows: pd.DataFrame) -> tuple[Array, Array, Array]:
        return rows["truth"].to_numpy(), rows["score"].to_numpy() > 0, rows["score"].to_numpy()

    scores: Scores = {}
    groups = predictions.groupby(["dataset", "method", "protocol"], sort=False)
    for (dataset, method, protocol), rows in groups:
        key = dataset, method, protocol
        if protocol == "paper":
            repeats = pd.DataFrame(binary_scores(*of(part)) for _, part in rows.groupby("repeat"))
            scores[key] = {metric: over_repeats(repeats[metric]) for metric in repeats}
        else:
            subjects = rows["subject"].to_numpy(str)
            scores[key] = binary_estimates(*of(rows), subjects, job.rng("interval", dataset))
        folds = pd.DataFrame(binary_scores(*of(p)) for _, p in rows.groupby(["repeat", "fold"]))
        results.metrics(
            *key,
            scores[key],
            n=rows["record"].nunique(),
            folds={rate: folds[rate] for rate in _RATES},
            note=results.manifests[dataset].twins_note,
        )
    return scores


def _findings(
    results: Results, scores: Scores, nights: pd.DataFrame, choices: pd.DataFrame, note: str
) -> None:
    def accuracy(method: str, protocol: str) -> Estimate:
        return scores[DATASET, method, protocol]["accuracy"]

    published = {m: results.claims[f"{m}-accuracy"].published for m in ("lssvm", "mlp")}
    results.finding(
        f"On {len(nights)} nights under the paper's protocol, LS-SVM's accuracy is "
        f"{accuracy('lssvm', 'paper'):.3f} against the published {published['lssvm']}, and the "
        f"MLP's is {accuracy('mlp', 'paper'):.3f} against {published['mlp']}. {note}".strip()
    )
    results.finding(
        f"The nights come from {nights['subject'].nunique()} inferred subjects, whom the paper's "
        "folds split between training and test. With each subject kept whole, LS-SVM scores "
        f"{accuracy('lssvm', 'subject-wise'):.3f}, the MLP {accuracy('mlp', 'subject-wise'):.3f} "
        f"and a tuned SVC {accuracy('svc', 'subject-wise'):.3f}. Always answering the majority "
        f"class scores {accuracy('majority', 'subject-wise').value:.3f}."
    )
    results.finding(
        f"Over the {len(choices)} readings of what the paper leaves open, mean accuracy runs from "
        f"{choices['accuracy'].min():.3f} to {choices['accuracy'].max():.3f}."
    )


def _tables(job: Job, results: Results, choices: pd.DataFrame) -> None:
    caption = "Nights classified, by method and protocol; low and high bound the accuracy."
    results.table("scores", results.scores(*_RATES, "auc"), caption, brief=True)
    caption = "Accuracy under each reading of the paper's open choices, by record and by subject."
    results.table("open_choices", choices, caption)
    results.left_out(job.load_records("features"))
