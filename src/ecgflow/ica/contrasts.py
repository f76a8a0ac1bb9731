"""The non-parametric contrasts, and the one optimiser that all of them share."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np
from scipy.optimize import minimize

from ecgflow.arrays import Floats
from ecgflow.errors import InputError
from ecgflow.ica.density import (
    JOINT_POINTS,
    bandwidth,
    binned_entropy,
    direct_entropy,
    joint_potential,
)
from ecgflow.ica.solution import Solution

Density = Literal["binned", "direct"]
# From a matrix with rows of unit norm to the value and its gradient.
Contrast = Callable[[Floats], tuple[float, Floats]]


def _entropy_sum(white: Floats, q: float, density: Density) -> Contrast:
    """The sum of the outputs' entropies of order `q`."""
    if density not in ("binned", "direct"):
        raise InputError(f"density must be 'binned' or 'direct', not {density!r}.")
    if not 0 < q <= 10:
        raise InputError(f"The entropy index q must be above 0 and at most 10, not {q}.")
    entropy = binned_entropy if density == "binned" else direct_entropy
    rows, h, q = np.ascontiguousarray(white.T), bandwidth(len(white)), float(q)

    def total(unmixing: Floats) -> tuple[float, Floats]:
        parts = [entropy(row @ rows, h, q) for row in unmixing]
        return sum(value for value, _ in parts), np.array([rows @ slope for _, slope in parts])

    return total


def renyi_contrast(white: Floats, q: float, density: Density = "binned") -> Contrast:
    """The outputs' entropies less log|det W|. With q = 1 this is Boscolo's (eq. 1.104).

    Up to a constant it is log(V(x) |det W|^(1-q) / ∏ V(y_i)) / (q - 1): the log-ratio of the
    two terms whose difference is the Tsallis contrast. That constant is all that V(x) adds.
    """
    entropies = _entropy_sum(white, q, density)

    def contrast(unmixing: Floats) -> tuple[float, Floats]:
        value, gradient = entropies(unmixing)
        return value - np.linalg.slogdet(unmixing)[1], gradient - np.linalg.inv(unmixing).T

    return contrast


def tsallis_contrast(white: Floats, q: float, density: Density = "binned") -> Contrast:
    """(V(x) |det W|^(1-q) - ∏ V(y_i)) / (q - 1): the gap in pseudo-additivity (eqs. 2.6-2.8)."""
    if not q > 1:
        raise InputError(f"The Tsallis contrast needs q above 1, not {q}. At 1 it is Boscolo's.")
    entropies = _entropy_sum(white, q, density)
    n_points = JOINT_POINTS if density == "binned" else None
    potential = joint_potential(white, bandwidth(len(white)), q, n_points)

    def contrast(unmixing: Floats) -> tuple[float, Floats]:
        value, gradient = entropies(unmixing)
        product = math.exp((1 - q) * value)
        joint = potential * abs(np.linalg.det(unmixing)) ** (1 - q)
        return (joint - product) / (q - 1), product * gradient - joint * np.linalg.inv(unmixing).T

    return contrast


def minimise(contrast: Contrast, start: Floats, max_iter: int, tol: float) -> Solution:
    """BFGS over matrices with rows of unit norm, until no entry of the gradient exceeds `tol`."""

    def unit_rows(flat: Floats) -> tuple[Floats, Floats]:
        matrix = flat.reshape(start.shape)
        norms = np.sqrt((matrix * matrix).sum(axis=1, keepdims=True))
        return matrix / norms, norms

    def objective(flat: Floats) -> tuple[float, Floats]:
        unmixing, norms = unit_rows(flat)
        value, gradient = contrast(unmixing)
        along = (gradient * unmixing).sum(axis=1, keepdims=True)
        return value, ((gradient - along * unmixing) / norms).ravel()

    steps = [start.ravel()]
    result = minimize(
        objective,
        steps[0],
        jac=True,
        method="BFGS",
        callback=lambda flat: steps.append(flat.copy()),
        options={"gtol": tol, "maxiter": max_iter},
    )
    path = tuple(unit_rows(flat)[0] for flat in steps)
    return Solution(path[-1], int(result.nit), bool(result.success), path)
