"""The run's report.html, and its short form in Markdown."""

import shlex
from collections import Counter
from pathlib import Path
from typing import Any

from ecgflow.evaluation.verdicts import VERDICTS
from ecgflow.io.store import read_json, read_tsv, write_text
from ecgflow.pipeline.job import Job
from ecgflow.reporting.pages import render

_ROWS = 150
"""A longer table is cut in the page, and whole in its file."""


def write_report(job: Job) -> None:
    """Write one self-contained page: verdicts first, then each study's tables and figures."""
    described = dict(job.values["studies"])
    provenance = read_json(job.input("provenance"))
    context = {
        "studies": [_study(path, described) for path in job.inputs("summaries")],
        "provenance": provenance,
        "verdicts": VERDICTS,
        "simulated": job.source == "simulated",
        "command": _command(provenance["config"]),
    }
    write_text(job.output("report"), render("report.html", **context))
    write_text(job.output("markdown"), render("results.md", **context))


def _study(path: Path, described: dict[str, Any]) -> dict[str, Any]:
    study = read_json(path)
    study |= described[study["study"]]
    study["counts"] = Counter(claim["verdict"] for claim in study["claims"])
    notes = {claim["note"] for claim in study["claims"]}
    study["common_note"] = notes.pop() if len(notes) == 1 else ""
    for table in study["tables"]:
        frame = read_tsv(path.parent / "tables" / f"{table['name']}.tsv")
        table["columns"] = list(frame.columns)
        table["numeric"] = [dtype.kind in "fiu" for dtype in frame.dtypes]
        table["rows"] = list(frame.head(_ROWS).itertuples(index=False))
        table["length"] = len(frame)
    study["figures"] = read_json(path.parent / "figures" / "captions.json")
    for figure in study["figures"]:
        figure["png"] = (path.parent / "figures" / f"{figure['name']}.png").read_bytes()
    return study


def _command(config: dict[str, Any]) -> str:
    """The command in outline, without the paths of one machine."""
    if config["simulated"]:
        return "ecgflow demo"
    words = ["ecgflow", "reproduce", *config["studies"]]
    words += ["--mirror", "MIRROR"] * bool(config["mirror"])
    words += ["--available-only"] * config["available_only"]
    for sheet in config["cohorts"]:
        words += ["--cohort", "/".join(Path(sheet).parts[-2:])]
    return shlex.join(words)
