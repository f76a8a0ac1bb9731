"""The stored trials of all jobs, as tables."""

import numpy as np
import pandas as pd

from ecgflow.arrays import Floats
from ecgflow.io.store import load_arrays
from ecgflow.pipeline.job import Job

TITLES = {"fastica": "FastICA", "jade": "JADE", "geometric": "Geometric", "boscolo": "Boscolo"}
TITLES |= {"tsallis": "Tsallis", "renyi": "Rényi"}
NON_PARAMETRIC = ("boscolo", "tsallis", "renyi")
HEARTS = ("mother", "fetus")
SWEEP_SCENARIO, SWEEP_SIZE = "single-muscle", 2560
"""The case of figures 2.56 to 2.59."""


def load_trials(job: Job) -> tuple[pd.DataFrame, pd.DataFrame, Floats]:
    """The tables' trials, the sweep's, and for each of those both hearts' SER at each step."""
    parts = [load_arrays(path, "trials")[0] for path in job.inputs("trials")]
    joined = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    trials, sweep = (
        pd.DataFrame({k.removeprefix(name): v for k, v in joined.items() if k.startswith(name)})
        for name in ("trials/", "sweep/")
    )
    return trials, sweep, joined["paths"]
