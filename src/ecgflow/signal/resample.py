"""Filling gaps and changing the sampling rate."""

from fractions import Fraction

import numpy as np

from ecgflow.arrays import Floats


def fill_gaps(x: Floats) -> Floats:
    """`x` with straight lines across its non-finite samples; zeros if it has no others."""
    x = np.asarray(x, dtype=float)
    missing = ~np.isfinite(x)
    if missing.all() or not missing.any():
        return np.zeros_like(x) if missing.all() else x
    filled = x.copy()
    filled[missing] = np.interp(np.flatnonzero(missing), np.flatnonzero(~missing), x[~missing])
    return filled


def resample(x: Floats, fs: float, target_fs: float) -> tuple[Floats, float]:
    """`x` at `target_fs` or very near it, and the exact new rate."""
    ratio = Fraction(target_fs / fs).limit_denominator(1000)
    if ratio == 1:
        return x, fs
    from scipy.signal import resample_poly

    return resample_poly(x, ratio.numerator, ratio.denominator, padtype="line"), fs * ratio
