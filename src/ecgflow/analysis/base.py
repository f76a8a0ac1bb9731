"""What every kind of analysis is given, and what it gives back."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure


@dataclass(frozen=True)
class Request:
    """The command's options."""

    kind: str
    fs: float | None = None
    channels: tuple[str, ...] = ()
    models: tuple[Path, ...] = ()


@dataclass(frozen=True)
class Analysis:
    """One file's results."""

    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    """By file name."""
    figures: list[tuple[Figure, str]]
    """Each with its caption."""
    unusable: list[tuple[float, float, str]]
    """Start and stop in seconds, and the reason."""
    notes: list[str] = field(default_factory=list)
