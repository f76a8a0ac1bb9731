"""Drawing a study's figures in one style, and storing them with their captions."""

from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from ecgflow.io.store import atomic, write_json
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
