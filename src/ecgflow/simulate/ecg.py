"""A plain ECG with its R peaks at given times."""

import numpy as np

from ecgflow.arrays import Floats

# P, Q, R, S and T as Gaussians: seconds from the R peak, width in seconds, height in mV.
_WAVES = (
    (-0.18, 0.025, 0.12),
    (-0.03, 0.010, -0.12),
    (0.0, 0.011, 1.2),
    (0.032, 0.011, -0.28),
    (0.26, 0.05, 0.3),
)


def simulate_ecg(
    beats_s: Floats, duration_s: float, fs: float, rng: np.random.Generator, noise_mv: float = 0.02
) -> Floats:
    """An ECG in mV, with breathing in its height and baseline, and white noise."""
    t = np.arange(round(duration_s * fs)) / fs
    offsets = np.linspace(-0.4, 0.6, 2001)
    beat = sum(
        height * np.exp(-0.5 * ((offsets - at) / width) ** 2) for at, width, height in _WAVES
    )
    padded = np.concatenate([[-np.inf], beats_s, [np.inf]])
    following = np.searchsorted(padded, t)
    ecg = np.interp(t - padded[following - 1], offsets, beat, 0, 0)
    ecg += np.interp(t - padded[following], offsets, beat, 0, 0)
    breath = np.sin(2 * np.pi * 0.25 * t + rng.uniform(0, 2 * np.pi))
    return ecg * (1 + 0.06 * breath) + 0.08 * breath + rng.normal(0, noise_mv, len(t))
