"""A whole run, the same command again, and each rule's longest and largest job.

Run with ``python benchmarks/workflow.py demo`` or ``... reproduce ARGS``, on two cores.
"""

import re
import sys
import tempfile
from pathlib import Path

import pandas as pd

from timing import ecgflow


def jobs(workdir: Path) -> pd.DataFrame:
    """Seconds and megabytes from the last line of each job's log."""
    rows = []
    for folder in workdir.glob("results/*/logs"):
        for log in folder.rglob("*.log"):
            if done := re.search(r"done in ([\d.]+) s, (\d+) MB", log.read_text()):
                rule = "/".join(log.relative_to(folder).with_suffix("").parts[:2])
                rows.append((rule, float(done[1]), int(done[2])))
    return pd.DataFrame(rows, columns=["rule", "seconds", "mb"])


def main() -> None:
    with tempfile.TemporaryDirectory() as workdir:
        first, again = (ecgflow(*sys.argv[1:], "--workdir", workdir, "--cores", 2) for _ in "12")
        table = jobs(Path(workdir)).groupby("rule")
        print(table.agg({"seconds": ["count", "sum", "max"], "mb": "max"}).to_string())
    print(f"run: {first.wall_s:.0f} s, cores {first.cpu_s / first.wall_s / 2:.0%} busy")
    print(f"largest job: {first.peak_mb:.0f} MB; again: {again.wall_s:.1f} s")


if __name__ == "__main__":
    main()
