"""The study's metrics, findings and tables."""

import pandas as pd

from ecgflow.evaluation.intervals import mean_over_subjects
from ecgflow.evaluation.matching import match_times
from ecgflow.pipeline.job import Job, Stored
from ecgflow.pipeline.results import Results
from ecgflow.studies.fetal_beats.study import FetalBeatsSettings

_GOOD_RECORDS = 68
_METRICS = ("f1", "sensitivity", "ppv")
_IN_SAMPLE = "In-sample: the method was developed on a01-a45 and on adfecgdb"


def summarise(job: Job) -> None:
    """Mean F1 over records, with and without the bad references."""
    results, tolerance = Results(job), job.settings(FetalBeatsSettings).tolerance_s
    table = pd.concat(_score(record, tolerance) for record in job.load_records("beats"))
    for (dataset, method, leads), rows in table.groupby(["dataset", "method", "leads"], sort=False):
        subsets = {"all": rows}
        if dataset == "challenge-2013":
            subsets["good"] = rows[rows["good_reference"]]
        for subset, own in subsets.items():
            estimates = {
                metric: mean_over_subjects(own[metric], own["record"], job.rng("interval"))
                for metric in _METRICS
            }
            results.metrics(
                dataset,
                method,
                "untrained",
                estimates,
                condition=f"{leads}/{subset}" if leads else subset,
                n=len(own),
                n_total=_GOOD_RECORDS if subset == "good" and job.source == "real" else None,
                note=_IN_SAMPLE if method == "ecgflow" and job.source == "real" else "",
            )
    ours = results.get("challenge-2013", "ecgflow", "untrained", "f1", "good")
    results.beside("varanini-2014", ours, data="challenge-2013", note=_IN_SAMPLE)
    good = table[table["good_reference"]]
    brief = good.pivot_table("f1", ["method", "leads"], "dataset", sort=False)
    for dataset, own in good.groupby("dataset", sort=False):
        f1 = results.get(dataset, "ecgflow", "untrained", "f1", "all")
        f1 = ours if dataset == "challenge-2013" else f1
        best = brief[dataset].groupby("leads").max()
        results.finding(
            f"On the {own['record'].nunique()} records of {dataset} with good references, our "
            f"mean F1 is {f1:.3f}{', in-sample' * (job.source == 'real')}. "
            f"The best ICA method scores {best['alone']:.3f} alone and "
            f"{best['subtracted']:.3f} after the mother is subtracted."
        )
    if job.source == "real":
        results.finding(f"{_IN_SAMPLE}. Fifteen of the former are excerpts of the latter.")
    caption = f"Mean F1 at {1000 * tolerance:g} ms over the records with good references."
    results.table("f1", brief.reset_index(), caption, brief=True)
    caption = "Every method, with and without the bad references."
    results.table("scores", results.scores(*_METRICS), caption)
    results.table("records", table, "Each record's scores. Quality is ours, and uses no labels.")
    results.write()


def _score(record: Stored, tolerance: float) -> pd.DataFrame:
    entry, found = record
    rows = []
    for key in (key for key in found if key.startswith("beats/")):
        tp, fp, fn = match_times(found["reference"], found[key], tolerance)
        scores = 2 * tp / (2 * tp + fp + fn), tp / (tp + fn), tp / max(tp + fp, 1)
        rows.append((entry.dataset, entry.record, *key.split("/")[1:], *scores))
    table = pd.DataFrame(rows, columns=["dataset", "record", "method", "leads", *_METRICS])
    good = "bad-reference" not in entry.tags
    return table.assign(good_reference=good, quality=float(found["quality"]))
