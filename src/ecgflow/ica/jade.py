"""JADE: joint diagonalisation of the fourth-order cumulants (Cardoso and Souloumiac, 1993)."""

import math
from itertools import combinations

import numpy as np

from ecgflow.arrays import Floats
from ecgflow.ica.solution import Solution


def cumulant_matrices(white: Floats) -> Floats:
    """The cumulant tensor applied to an orthonormal basis of the symmetric matrices."""
    rows = np.ascontiguousarray(white.T)
    n, n_samples = rows.shape
    eye = np.eye(n)
    matrices = []
    for i, j in zip(*np.triu_indices(n), strict=True):
        moments = (rows * (rows[i] * rows[j])) @ rows.T / n_samples
        gaussian = eye[i, j] * eye + np.outer(eye[i], eye[j]) + np.outer(eye[j], eye[i])
        matrices.append((moments - gaussian) * (1.0 if i == j else math.sqrt(2)))
    return np.array(matrices)


def jade(white: Floats, max_iter: int = 200, tol: float = 1e-6) -> Solution:
    """Sweep Jacobi rotations over all pairs until none turns by more than `tol` radians."""
    matrices = cumulant_matrices(white)
    n = white.shape[1]
    unmixing = np.eye(n)
    for sweep in range(1, max_iter + 1):
        largest = 0.0
        for i, j in combinations(range(n), 2):
            on, off = matrices[:, i, i] - matrices[:, j, j], 2 * matrices[:, i, j]
            angle = math.atan2(2 * on @ off, on @ on - off @ off) / 4
            turn = np.eye(n)
            turn[i, i] = turn[j, j] = math.cos(angle)
            turn[i, j], turn[j, i] = math.sin(angle), -math.sin(angle)
            matrices, unmixing = turn @ matrices @ turn.T, turn @ unmixing
            largest = max(largest, abs(angle))
        if largest <= tol:
            return Solution(unmixing, sweep, converged=True)
    return Solution(unmixing, max_iter, converged=False)
