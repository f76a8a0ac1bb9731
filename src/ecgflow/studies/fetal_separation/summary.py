"""The study's metrics, verdicts and tables."""

from collections import Counter
from itertools import product

import numpy as np
import pandas as pd

from ecgflow.evaluation.intervals import Estimate, mean_over_subjects, over_repeats
from ecgflow.evaluation.verdicts import verdict
from ecgflow.io.store import load_arrays
from ecgflow.pipeline.claims import published_table
from ecgflow.pipeline.job import Job
from ecgflow.pipeline.results import Results
from ecgflow.studies.fetal_separation.study import SeparationSettings
from ecgflow.studies.fetal_separation.tables import HEARTS, NON_PARAMETRIC, TITLES, load_trials

DATASET = "mcsharry"
_THESIS = ("fastica", "jade", "boscolo", "tsallis")
DATA = f"{DATASET} (simulated)"
_NOTE = "Simulation is the thesis's own protocol. A verdict needs its nine sizes and 100 trials."
_ONE_DRAW = f"{_NOTE} Its one set of sources is unpublished: the interval spans our draws."


def summarise(job: Job) -> None:
    """Judge each table's means and the thesis's stated findings."""
    results, (trials, sweep, _) = Results(job), load_trials(job)
    agreement = _means(results, trials)
    hearts = trials[trials["signal"].isin([*HEARTS, "twin"])]
    # Rows are trials, so that a difference of two columns is paired.
    ser = hearts.pivot_table("ser_db", "trial", ["scenario", "method"])
    fits = trials[trials["signal"] == "mother"]
    _stated_findings(results, ser, fits, sweep)
    if _is_full(results):
        results.finding(agreement)
    _daisy(results, load_arrays(job.input("examples"))[1])
    table = ser.mean().unstack().reindex(index=trials["scenario"].unique(), columns=list(TITLES))
    caption = "Simulated: the hearts' mean SER in dB, over all sizes and trials."
    results.table("ser", table.reset_index(), caption, brief=True)
    table = fits.groupby(["scenario", "method"], sort=False)[["iterations", "converged"]].mean()
    caption = "Simulated: mean iterations, and the share of fits that converged. All are scored."
    results.table("iterations", table.reset_index(), caption)
    table = sweep.drop(columns="trial").groupby(["method", "q"], sort=False).mean()
    results.table("sweep", table.reset_index(), "Simulated: iterations and SER (dB) against q.")
    _cells(results, trials)
    results.write()


def _mean(results: Results, by_trial: pd.Series) -> Estimate:
    """The mean over trials, with the interval of that mean, as the thesis's cells are means."""
    return mean_over_subjects(by_trial.to_numpy(), by_trial.index, results.job.rng("interval"))


def _means(results: Results, trials: pd.DataFrame) -> str:
    """Add the tables' metrics and verdicts, and return what they come to."""
    count, counts = trials["trial"].nunique(), Counter[tuple[str, str]]()
    for (scenario, method, signal), rows in trials.groupby(
        ["scenario", "method", "signal"], sort=False
    ):
        by_trial = rows.groupby("trial")[["ser_db", "iterations"]].mean()
        estimates = {"ser_db": _mean(results, by_trial["ser_db"])}
        if signal == "mother":
            estimates["iterations"] = _mean(results, by_trial["iterations"])
        condition = f"{scenario}/{signal}"
        results.metrics(
            DATASET, method, "paper", estimates, condition=condition, n=count, simulated=True
        )
        if (claim := f"ser/{scenario}/{method}/{signal}") in results.claims:
            # The thesis drew one set of sources, so it is one trial's range that must hold it.
            ours = over_repeats(by_trial["ser_db"])
            found = results.claim(
                claim, ours, data=DATA, comparable=_is_full(results), note=_ONE_DRAW
            )
            strict = verdict(results.claims[claim], estimates["ser_db"], comparable=True)
            counts[found, strict] += 1
    held = [sum(n for pair, n in counts.items() if pair[k] == "reproduced") for k in (0, 1)]
    return (
        f"The thesis's {counts.total()} table means come from one unpublished set of sources, and "
        f"{held[0]} lie within the tolerance or the 95% range of our draws. Judged against "
        f"the mean of our draws instead, {held[1]} would."
    )


def _is_full(results: Results) -> bool:
    settings, full = results.job.settings(SeparationSettings), SeparationSettings()
    is_real = results.job.source == "real"
    return is_real and settings.trials >= full.trials and settings.sizes == full.sizes


def _stated_findings(
    results: Results, ser: pd.DataFrame, fits: pd.DataFrame, sweep: pd.DataFrame
) -> None:
    def paired(scenario: str, first: str, second: str) -> Estimate:
        return _mean(results, ser[scenario, first] - ser[scenario, second])

    steps = fits.pivot_table("iterations", "trial", "method")
    by_q = sweep[sweep["method"] == "tsallis"].pivot_table("iterations", "trial", "q")
    found = {
        "alike/single-sensor": max(paired("single-sensor", *p) for p in product(_THESIS, _THESIS)),
        "geometric-worst/single": max(paired("single", "geometric", m) for m in _THESIS),
        "fewer-iterations": _mean(results, steps["tsallis"] - steps["boscolo"]),
        "fewer-with-q": _mean(results, pd.Series(np.polyfit(by_q.columns, by_q.T, 1)[0])),
    }
    for name in (name for name in results.claims if name.startswith("non-parametric-better/")):
        pairs = product(_THESIS[2:], _THESIS[:2])
        found[name] = min(paired(name.split("/")[1], *pair) for pair in pairs)
    full = _is_full(results)
    holds = {
        name: results.claim(name, ours, data=DATA, comparable=full, note=_NOTE) == "reproduced"
        for name, ours in found.items()
    }
    leads = {m: paired("single-gaussian", m, "fastica") for m in NON_PARAMETRIC}
    for method, lead in leads.items():
        estimates, n = {"ser_gain_db": lead}, len(ser)
        results.metrics(
            DATASET, method, "paper", estimates, condition="single-gaussian", n=n, simulated=True
        )
    results.finding(
        "On simulated mixtures with a Gaussian noise source, the lead over FastICA in dB is "
        + ", ".join(f"{lead:.1f} for {TITLES[method]}" for method, lead in leads.items())
        + "."
    )
    results.finding(
        f"Tsallis takes {steps['tsallis'].mean():.1f} iterations on average, Boscolo "
        f"{steps['boscolo'].mean():.1f} and Rényi {steps['renyi'].mean():.1f}, from the same start "
        f"to the same tolerance. Tsallis's count changes by {found['fewer-with-q']:.1f} a unit of "
        f"q over the whole sweep, and is least at q = {by_q.mean().idxmin():g}."
    )
    if full:
        failed = ", ".join(name for name, held in holds.items() if not held) or "none"
        results.finding(
            f"{sum(holds.values())} of the thesis's {len(holds)} stated findings hold. "
            f"Those that do not: {failed}."
        )


def _daisy(results: Results, examples: dict[str, list[dict[str, float]]]) -> None:
    table = pd.DataFrame(examples["daisy"])
    for (method, condition), row in table.set_index(["method", "condition"]).iterrows():
        results.metrics("daisy", method, "untrained", row.to_dict(), condition=condition)
    row = table.query("method == 'tsallis' and condition == '4 leads'").iloc[0]
    results.finding(
        f"On four leads of DaISy, the Tsallis source chosen by its rhythm beats "
        f"{row['fetal_hr_bpm']:.0f} times a minute, with intervals that vary by "
        f"{row['rr_variation']:.1%}; the mother's heart beats {row['maternal_hr_bpm']:.0f} times."
    )
    results.table("daisy", table, "DaISy: the rhythm of the source that each method's rule chose.")
    caption = "Simulated: SER in dB with the fixed matrices of eqs. 2.16-2.18."
    results.table("fixed_matrices", pd.DataFrame(examples["fixed"]), caption)


def _cells(results: Results, trials: pd.DataFrame) -> None:
    keys = ["scenario", "method", "signal"]
    published = published_table("fetal-separation", "cells").melt(keys, None, "size", "published")
    ours = trials.groupby([*keys, "size"], sort=False)["ser_db"].agg(ours="mean", sd="std")
    table = ours.reset_index().merge(published.astype({"size": int}), how="left")
    caption = "Simulated: every cell of tables 4 to 11 beside our mean SER (dB) and its deviation."
    results.table("cells", table, caption)
