"""Drawing a study's figures in one style, and storing them with their captions."""

from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecgflow.io.store import atomic, read_json, read_tsv, write_json
from ecgflow.pipeline.job import Job

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555", "#000000")
"""Okabe and Ito's palette, which colour-blind readers can tell apart."""
_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": mpl.rcsetup.cycler(color=COLOURS),
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "pdf.fonttype": 42,
    "text.parse_math": False,  # A record's name may hold dollar signs.
    "agg.path.chunksize": 20000,
}


def subplots(
    rows: int = 1, columns: int = 1, height: float = 3.2, **options: Any
) -> tuple[Figure, Any]:
    """A figure of the report's width, `height` inches high, and its axes."""
    mpl.rcParams.update(_STYLE)
    figure = Figure(figsize=(9, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def read_metrics(job: Job) -> pd.DataFrame:
    """The rows of metrics.tsv in the job's input `summary`."""
    table = pd.DataFrame(read_json(job.input("summary"))["metrics"])
    return table.astype(dict.fromkeys(("value", "low", "high"), float))


def read_published(job: Job) -> dict[str, float]:
    """The published values in the job's input `summary`, by claim."""
    return {row["claim"]: row["published"] for row in read_json(job.input("summary"))["claims"]}


def read_table(job: Job, name: str) -> pd.DataFrame:
    """One of the study's tables, from beside the job's input `summary`."""
    return read_tsv(job.input("summary").parent / "tables" / f"{name}.tsv")


def plot_estimates(ax: Any, x: Any, rows: pd.DataFrame, **style: Any) -> None:
    """Rows of `read_metrics` as points, with their intervals."""
    errors = [rows["value"] - rows["low"], rows["high"] - rows["value"]]
    ax.errorbar(x, rows["value"], errors, **{"fmt": "o", "ms": 4, "elinewidth": 1} | style)


def plot_grid(ax: Any, table: pd.DataFrame, form: str, **style: Any) -> None:
    """A table as a heat map, with each cell's value written in it."""
    image = ax.imshow(table.to_numpy(float), **{"cmap": "Blues", "aspect": "auto"} | style)
    for (row, column), value in np.ndenumerate(table.to_numpy(float)):
        colour = "white" if image.norm(value) > 0.6 else "black"
        ax.text(column, row, format(value, form), ha="center", va="center", c=colour, size=8)
    ax.set_xticks(range(table.shape[1]), map(str, table.columns))
    ax.set_yticks(range(table.shape[0]), map(str, table.index))


class Figures:
    """Collects figures in the job's output `figures`; `write` stores their captions."""

    def __init__(self, job: Job) -> None:
        self._folder = job.output("figures")
        self._simulated = job.source == "simulated"
        self._captions: list[dict[str, str]] = []

    def add(self, name: str, figure: Figure, caption: str, *, simulated: bool = False) -> None:
        """Store a figure as PNG and PDF. `simulated` marks a study's own simulation."""
        if self._simulated or simulated:
            figure.suptitle("SIMULATED DATA", x=0.995, ha="right", size=7, color=COLOURS[1])
        if self._simulated:
            caption = f"Simulated data. {caption}"
        with atomic(self._folder / f"{name}.png") as partial:
            figure.savefig(partial, format="png", dpi=130)
        figure.set_layout_engine("none")  # The layout is settled, and costs as much as drawing.
        with atomic(self._folder / f"{name}.pdf") as partial:
            figure.savefig(partial, format="pdf", metadata={"CreationDate": None})
        self._captions.append({"name": name, "caption": caption})

    def write(self) -> None:
        """Store the captions, in the order of the report."""
        write_json(self._folder / "captions.json", self._captions)
