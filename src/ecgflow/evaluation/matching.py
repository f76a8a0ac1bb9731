"""Scoring detected instants, such as beats, against reference ones."""

import numpy as np

from ecgflow.arrays import Array


def match_times(reference: Array, detected: Array, tolerance: float) -> tuple[int, int, int]:
    """True positives, false positives and false negatives of the best one-to-one matching.

    On a line, pairing the earliest two instants that are within `tolerance` is optimal.
    """
    truth, found = np.sort(reference).tolist(), np.sort(detected).tolist()
    reach = tolerance + 1e-9  # Times are samples over a rate: keep an exact tie inside.
    i = j = hits = 0
    while i < len(truth) and j < len(found):
        if abs(truth[i] - found[j]) <= reach:
            hits, i, j = hits + 1, i + 1, j + 1
        elif truth[i] < found[j]:
            i += 1
        else:
            j += 1
    return hits, len(found) - hits, len(truth) - hits
