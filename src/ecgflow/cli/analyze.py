"""``ecgflow analyze``: many files, in parallel, with one summary table."""

import math
import multiprocessing
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import Any

from ecgflow.cli.bar import progress_bar
from ecgflow.errors import InputError
from ecgflow.pipeline.runner import limit_threads

_HEADLINE = {
    "beats": ("n_beats", "mean_hr_bpm", "usable_fraction"),
    "hrv": ("rmssd_ms", "lf_hf", "balance"),
    "apnea": ("apnea_minutes", "ahi_estimate", "severity"),
    "events": ("events_per_hour", "usable_fraction"),
    "fetal": ("fetal_hr_bpm", "maternal_hr_bpm", "quality"),
}


def analyze_files(files: tuple[Path, ...], out: Path, cores: int, options: dict[str, Any]) -> int:
    """Analyse each file, and return how many failed."""
    limit_threads(1)
    import pandas as pd

    from ecgflow.analysis.base import Request
    from ecgflow.analysis.models import STUDIES, find_models
    from ecgflow.analysis.output import SUMMARY, folder_names
    from ecgflow.io.latex import show
    from ecgflow.io.store import write_table

    kind, fs = options["kind"], options["fs"]
    if fs is not None and not 0 < fs < math.inf:
        raise InputError(f"--fs must be a positive number of Hz, not {fs:g}")
    if (out / SUMMARY).resolve() in [file.resolve() for file in files]:
        raise InputError(f"{out / SUMMARY}: the results would overwrite it; choose another --out")
    models = find_models(kind, options["workdir"], options["model"]) if kind in STUDIES else ()
    request = Request(kind, fs, options["channels"], models)
    tasks = [(path, out / name, request) for path, name in folder_names(files).items()]
    out.mkdir(parents=True, exist_ok=True)
    rows, said = {}, set[str]()
    with progress_bar() as bar:
        progress = bar.add_task(kind, total=len(tasks))
        for row in _in_parallel(tasks, cores):
            rows[row["file"]] = row
            bar.advance(progress)
            if row["status"] == "failed":
                print(f"error: {row['error']}", file=sys.stderr, flush=True)
                continue
            found = ", ".join(f"{key} {show(row[key]) or 'none'}" for key in _HEADLINE[kind])
            found += " (SIMULATED model)" * (row.get("model_source") == "simulated")
            bar.console.print(f"[{len(rows)}/{len(tasks)}] {row['file']}: {found}")
            for note in (note for note in row["notes"] if note not in said):
                bar.console.print(f"  note: {note}")
            said.update(row["notes"])
            row["notes"] = " ".join(row["notes"])
    table = pd.DataFrame([rows[str(task[0])] for task in tasks]).convert_dtypes()
    write_table(out / SUMMARY, table.assign(error=table.pop("error") if "error" in table else ""))
    failed = int((table["status"] == "failed").sum())
    print(f"{len(tasks) - failed} of {len(tasks)} files analysed. Summary: {out / SUMMARY}")
    return failed


def _in_parallel(tasks: list[Any], cores: int, isolate: bool = False) -> Iterator[dict[str, Any]]:
    """Each task's row. If the system kills a worker, the files left are tried one at a time."""
    from ecgflow.analysis.output import analyse_file

    workers = min(cores, len(tasks))
    if workers == 1 and not isolate:
        yield from (analyse_file(*task) for task in tasks)
        return
    pool, lost = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")), []
    try:
        futures = {pool.submit(analyse_file, *task): task for task in tasks}
        for future in as_completed(futures):
            try:
                yield future.result()
            except BrokenProcessPool:
                lost.append(futures[future])
    finally:
        pool.shutdown(cancel_futures=True)
    for task in lost:
        if isolate:
            error = f"{task[0]}: the system ended its process, most likely for lack of memory"
            yield {"file": str(task[0]), "folder": task[1].name, "status": "failed", "error": error}
        else:
            yield from _in_parallel([task], 1, isolate=True)
