"""Centring and whitening, with the checks that keep every method from returning NaN."""

import numpy as np

from ecgflow.arrays import Array, Floats
from ecgflow.errors import InputError

SAMPLES_PER_CHANNEL = 10
# A direction with this share of the variance is rounding error, even in single precision.
RANK_TOLERANCE = 1e-12


def as_channels(data: Array) -> Floats:
    """`data` as finite floats of shape (n_samples, n_channels)."""
    try:
        data = np.asarray(data, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The channels are not an array of numbers: {error}") from error
    if data.ndim != 2 or not data.shape[1]:
        raise InputError(f"ICA needs the shape (n_samples, n_channels), not {data.shape}.")
    broken = np.flatnonzero(~np.isfinite(data).all(axis=0))
    if len(broken):
        raise InputError(
            f"Channel {broken[0]} holds NaN or infinite samples: fill or cut the gaps first."
        )
    return data


def whiten(data: Floats, n_components: int | None = None) -> tuple[Floats, Floats]:
    """The mean and the matrix that make `(data - mean) @ matrix.T` white.

    Channels are scaled to unit variance first, so that neither the rank check nor the leading
    `n_components` depend on their units.
    """
    n_samples, n_channels = data.shape
    if n_samples < SAMPLES_PER_CHANNEL * n_channels:
        raise InputError(
            f"{n_samples} samples are too few for {n_channels} channels: ICA needs at least "
            f"{SAMPLES_PER_CHANNEL * n_channels}, with one sample a row."
        )
    wanted = n_channels if n_components is None else n_components
    if not 1 <= wanted <= n_channels:
        raise InputError(f"Cannot separate {wanted} sources from {n_channels} channels.")
    rows = np.ascontiguousarray(data.T)
    ranges = np.ptp(rows, axis=1)
    if not ranges.all():
        raise InputError(f"Channel {np.argmin(ranges)} is flat: leave it out.")
    mean = rows.mean(axis=1)
    rows = (rows - mean[:, None]) / ranges[:, None]  # Squares of any unit now stay finite.
    covariance = rows @ rows.T / n_samples
    spread = np.sqrt(np.diag(covariance))
    variances, axes = np.linalg.eigh(covariance / np.outer(spread, spread))
    rank = int(np.sum(variances > RANK_TOLERANCE * variances[-1]))
    if rank < wanted:
        tied = np.flatnonzero(np.abs(axes[:, : n_channels - rank]).max(axis=1) > 1e-4)
        raise InputError(
            f"Channels {', '.join(map(str, tied))} are copies or sums of one another: "
            f"leave some out, or ask for n_components={rank}."
        )
    leading = (axes[:, -wanted:] / np.sqrt(variances[-wanted:])).T[::-1]
    return mean, leading / (spread * ranges)
