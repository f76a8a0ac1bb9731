"""Binned against direct kernel densities, beside FastICA and python-picard, on three sources.

Run with ``python benchmarks/ica.py``. The targets at 4608 samples: 200 times faster than the
direct form, within 0.5 dB of it, and at most 12 times the time for ten times the samples.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from picard import Picard
from threadpoolctl import threadpool_limits

from ecgflow.ica.estimators import BoscoloICA, FastICA, RenyiICA, TsallisICA
from ecgflow.ica.scoring import ser_db
from ecgflow.simulate.mixtures import SCENARIOS, mix, simulate_hearts

TRIALS = 5


def measure(make: Callable[[], Any], size: int) -> tuple[float, float]:
    """Mean milliseconds a fit, and the hearts' mean SER."""
    rows = []
    for rng in map(np.random.default_rng, range(TRIALS)):
        sources, x = mix(SCENARIOS["single-gaussian"], simulate_hearts(size, rng), size, rng)
        make().fit(x[:512])
        started = time.process_time()
        model = make().fit(x)
        rows.append([time.process_time() - started, ser_db(sources, model.transform(x))[:2].mean()])
    seconds, ser = np.mean(rows, axis=0)
    return 1000 * seconds, ser


def main() -> None:
    for name, peer in {"FastICA": FastICA, "Picard": partial(Picard, random_state=0)}.items():
        print("{}: {:.1f} ms, {:.2f} dB".format(name, *measure(peer, 4608)))
    for method in (BoscoloICA, TsallisICA, RenyiICA):
        fast, ser = measure(method, 4608)
        slow, exact = measure(partial(method, density="direct"), 4608)
        print(
            f"{method.__name__}: binned {fast:.1f} ms, {ser:.2f} dB; direct {slow:.0f} ms, "
            f"{exact:.2f} dB; {slow / fast:.0f} times faster; ten times the samples take "
            f"{measure(method, 46_080)[0] / fast:.1f} times as long"
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
