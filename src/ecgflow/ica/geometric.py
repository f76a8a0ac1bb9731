"""Geometric ICA for two sources: winner-takes-all on the unit circle (Sevim 2009, section 1.9)."""

import math

import numpy as np
from numba import njit

from ecgflow.arrays import Floats
from ecgflow.errors import InputError
from ecgflow.ica.solution import Solution

FIRST_RATE = 0.1
HALVING_STEPS = 200


@njit(cache=True)
def _learn(neurons: Floats, points: Floats, step: int) -> None:
    """Move the nearest neuron towards each point in turn (eq. 1.70), in place.

    A neuron stands for itself and its opposite. The rate falls as 1/step, as eq. 1.68 asks.
    """
    for k in range(len(points)):
        x, y = points[k, 0], points[k, 1]
        first = x * neurons[0, 0] + y * neurons[0, 1]
        second = x * neurons[1, 0] + y * neurons[1, 1]
        winner, cosine = (0, first) if abs(first) >= abs(second) else (1, second)
        side = math.copysign(1.0, cosine)
        dx, dy = side * x - neurons[winner, 0], side * y - neurons[winner, 1]
        distance = math.sqrt(dx * dx + dy * dy)
        if distance > 0:
            rate = FIRST_RATE / (1 + (step + k) / HALVING_STEPS) / distance
            x, y = neurons[winner, 0] + rate * dx, neurons[winner, 1] + rate * dy
            norm = math.sqrt(x * x + y * y)
            neurons[winner, 0], neurons[winner, 1] = x / norm, y / norm


def _spatial_median(points: Floats) -> Floats:
    """The origin of the rays, by Weiszfeld's iteration.

    An ECG's baseline is not its mean. Seen from the mean, most samples lie in one direction,
    between the sources, and a neuron settles there.
    """
    centre = np.zeros(2)
    for _ in range(30):
        weights = 1 / np.maximum(np.hypot(*(points - centre).T), 1e-6)
        centre = weights @ points / weights.sum()
    return centre


def geometric(white: Floats, rng: np.random.Generator, max_iter: int, tol: float) -> Solution:
    """Pass over the shuffled samples until a pass moves no neuron by more than `tol`."""
    if white.shape[1] != 2:
        raise InputError(
            f"Geometric ICA separates two sources, not {white.shape[1]}: set n_components=2."
        )
    rays = white - _spatial_median(white)
    radii = np.hypot(*rays.T)
    points = rays[radii > 0] / radii[radii > 0, None]
    neurons = np.eye(2)
    passes, moved = 0, math.inf
    while passes < max_iter and moved > tol:
        before = neurons.copy()
        _learn(neurons, points[rng.permutation(len(points))], passes * len(points))
        passes, moved = passes + 1, np.abs(neurons - before).max()
    # The neurons are the mixing matrix's columns. Each row of its inverse is at right angles
    # to the other neuron, which needs no division.
    unmixing = neurons[::-1, ::-1] * [[1, -1], [-1, 1]]
    return Solution(unmixing, passes, converged=bool(moved <= tol))
