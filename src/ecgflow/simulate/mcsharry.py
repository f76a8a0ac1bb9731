"""The dynamical ECG model of McSharry et al. (IEEE TBME 50:289, 2003), as Sevim 2009 sets it.

A point circles in the (x, y) plane once a beat, and z is pushed up or down as it passes the
angles of the P, Q, R, S and T waves.
"""

import math

import numpy as np
from numba import njit

from ecgflow.arrays import Floats
from ecgflow.errors import InputError

# Table 2 of the thesis: P, Q, R, S, T.
ANGLES = (-math.pi / 3, -math.pi / 12, 0.0, math.pi / 12, math.pi / 2)
HEIGHTS = (1.2, -5.0, 30.0, -7.5, 0.75)
WIDTHS = (0.25, 0.1, 0.1, 0.1, 0.4)

SETTLING_S = 6.0  # z forgets its start with a time constant of 1 s.
RR_FS = 8.0


def rr_process(duration_s: float, hr_bpm: float, sd_bpm: float, rng: np.random.Generator) -> Floats:
    """RR in seconds, sampled at `RR_FS`, with the spectrum of eq. 1.5 and random phases.

    The spectrum is two Gaussians of width 0.01 Hz, at 0.1 and 0.25 Hz, with powers 1 to 2.
    The series lasts at least 256 s, which resolves them.
    """
    n = math.ceil(max(duration_s, 256.0) * RR_FS) + 1
    f = np.fft.rfftfreq(n, 1 / RR_FS)
    power = 0.5 * np.exp(-0.5 * ((f - 0.1) / 0.01) ** 2) + np.exp(-0.5 * ((f - 0.25) / 0.01) ** 2)
    series = np.fft.irfft(np.sqrt(power) * np.exp(2j * np.pi * rng.random(len(f))), n)
    return 60 / hr_bpm * (1 + sd_bpm / hr_bpm * series / series.std())


@njit(cache=True)
def _velocity(x: float, y: float, z: float, omega: float) -> tuple[float, float, float]:
    """Eq. 1.3, with the baseline z0 at zero."""
    pull, angle, push = 1 - math.hypot(x, y), math.atan2(y, x), 0.0
    for i in range(len(ANGLES)):
        gap = (angle - ANGLES[i] + math.pi) % (2 * math.pi) - math.pi
        push -= HEIGHTS[i] * gap * math.exp(-0.5 * (gap / WIDTHS[i]) ** 2)
    return pull * x - omega * y, pull * y + omega * x, push - z


@njit(cache=True)
def trajectory(omega: Floats, dt: float, angle: float) -> Floats:
    """(x, y, z) before each fourth-order Runge–Kutta step, at `omega` radians a second."""
    states = np.empty((len(omega), 3))
    x, y, z = math.cos(angle), math.sin(angle), 0.0
    for k, w in enumerate(omega):
        states[k] = x, y, z
        a = _velocity(x, y, z, w)
        b = _velocity(x + dt / 2 * a[0], y + dt / 2 * a[1], z + dt / 2 * a[2], w)
        c = _velocity(x + dt / 2 * b[0], y + dt / 2 * b[1], z + dt / 2 * b[2], w)
        d = _velocity(x + dt * c[0], y + dt * c[1], z + dt * c[2], w)
        x += dt / 6 * (a[0] + 2 * b[0] + 2 * c[0] + d[0])
        y += dt / 6 * (a[1] + 2 * b[1] + 2 * c[1] + d[1])
        z += dt / 6 * (a[2] + 2 * b[2] + 2 * c[2] + d[2])
    return states


def mcsharry_ecg(
    n_samples: int, fs: float, hr_bpm: float, rng: np.random.Generator, sd_bpm: float = 1.0
) -> tuple[Floats, Floats]:
    """A simulated ECG with R peaks near 1, and their times in seconds."""
    if n_samples < 1 or not (fs > 0 and 0 <= 5 * sd_bpm < hr_bpm):
        raise InputError(
            "The ECG model needs a positive length, sampling rate and heart rate, "
            "and a heart-rate deviation under a fifth of that rate."
        )
    skip = round(SETTLING_S * fs)
    times = np.arange(skip + n_samples) / fs
    rr = rr_process(times[-1], hr_bpm, sd_bpm, rng)
    omega = 2 * np.pi / np.interp(times, np.arange(len(rr)) / RR_FS, rr)
    x, y, z = trajectory(omega, 1 / fs, rng.uniform(-np.pi, np.pi))[skip:].T
    before = np.flatnonzero((y[:-1] < 0) & (y[1:] >= 0) & (x[1:] > 0))
    beats_s = (before + y[before] / (y[before] - y[before + 1])) / fs
    r_height = HEIGHTS[2] * WIDTHS[2] ** 2 / (2 * np.pi * hr_bpm / 60)
    return z / r_height, beats_s
