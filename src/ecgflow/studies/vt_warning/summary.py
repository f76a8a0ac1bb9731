"""The study's metrics, findings and tables."""

import pandas as pd

from ecgflow.evaluation.intervals import Estimate
from ecgflow.evaluation.metrics import auc_difference, binary_estimates, binary_scores
from ecgflow.io.store import read_json
from ecgflow.pipeline.job import Job
from ecgflow.pipeline.results import Results

DATASET, PROTOCOL = "mvtdb", "subject-wise"


def summarise(job: Job) -> None:
    """Score each method and horizon, and its gain over heart rate alone."""
    results, found = Results(job), read_json(job.input("found"))
    predictions, windows = pd.DataFrame(found["predictions"]), pd.DataFrame(found["windows"])
    results.predictions("predictions", predictions)
    for condition, own in predictions.groupby("condition", sort=False):
        baseline = own.loc[own["method"] == "heart-rate", "score"].to_numpy()
        for method, rows in own.groupby("method", sort=False):
            truth, score, subjects = (rows[c].to_numpy() for c in ("truth", "score", "subject"))
            estimates = binary_estimates(truth, score > 0, score, subjects, job.rng("interval"))
            if method != "heart-rate":
                rng = job.rng("interval")
                estimates["auc_gain"] = auc_difference(truth, score, baseline, subjects, rng)
            folds = pd.DataFrame(
                binary_scores(part["truth"], part["score"] > 0, part["score"])
                for _, part in rows.groupby(["repeat", "fold"])
            )
            n, by_fold = rows["record"].nunique(), {"auc": folds["auc"]}
            results.metrics(
                DATASET, method, PROTOCOL, estimates, condition=condition, n=n, folds=by_fold
            )
    _findings(results, windows, list(predictions["condition"].unique()))
    table = results.scores("auc", "auc_gain", "sensitivity", "specificity", "accuracy")
    caption = "By patient and horizon. auc_gain is over mean heart rate alone."
    results.table("scores", table.drop(columns=["dataset", "protocol"]), caption, brief=True)
    results.table("windows", windows, "Each window's features, and the intervals cut off.")
    left_out = pd.DataFrame(found["left_out"].items(), columns=["record", "reason"])
    results.table("left_out", left_out, "Series that were not used.")
    results.write()


def _findings(results: Results, windows: pd.DataFrame, conditions: list[str]) -> None:
    def get(method: str, metric: str, condition: str = conditions[0]) -> Estimate:
        return results.get(DATASET, method, PROTOCOL, metric, condition)

    for rate in results.claims:
        note = f"Ours is split by patient, {conditions[0]} before the onset"
        baseline = get("heart-rate", rate).value
        results.beside(rate, get("ecgflow", rate), data=DATASET, baseline=baseline, note=note)
    for condition in conditions:
        gain = get("ecgflow", "auc_gain", condition)
        verb = "add to it" if gain.low > 0 else "add nothing that these data can show"
        results.finding(
            f"{condition} before the onset, mean heart rate alone gives an AUC of "
            f"{get('heart-rate', 'auc', condition):.2f}, and with Bilgin's wavelet features "
            f"{get('ecgflow', 'auc', condition):.2f}: they {verb}. The gain is {gain:.2f}."
        )
    series = windows.drop_duplicates("record")
    results.finding(
        f"That is on {series['truth'].sum()} events and {(series['truth'] == 0).sum()} distinct "
        f"controls of {series['subject'].nunique()} patients. Controls were stored at clinic "
        "visits and events in daily life, so a difference may be one of activity, not a warning."
    )
