"""Scoring separated sources against the true ones."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from ecgflow.arrays import Floats


def standardise(signals: Floats) -> Floats:
    """Columns with zero mean and unit variance."""
    rows = np.ascontiguousarray(signals.T)
    rows = rows - rows.mean(axis=1, keepdims=True)
    return (rows / np.sqrt(np.mean(rows * rows, axis=1, keepdims=True))).T


def align(sources: Floats, estimates: Floats) -> Floats:
    """The estimates in the order and sign of the sources, at unit variance.

    ICA leaves those three open. The order is the one-to-one pairing of greatest correlation.
    """
    estimates = standardise(estimates)
    correlation = standardise(sources).T @ estimates
    rows, columns = linear_sum_assignment(np.abs(correlation), maximize=True)
    return estimates[:, columns] * np.where(correlation[rows, columns] < 0, -1, 1)


def ser_db(sources: Floats, estimates: Floats) -> Floats:
    """Each source's signal-to-error ratio in dB (Sevim 2009, appendix 1), both at unit variance."""
    errors = np.mean((align(sources, estimates) - standardise(sources)) ** 2, axis=0)
    return -10 * np.log10(np.maximum(errors, np.finfo(float).eps ** 2))
