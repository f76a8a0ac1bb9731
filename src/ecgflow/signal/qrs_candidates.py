"""Peaks of QRS energy, from three bands that are weighted by how clean each is at the time.

Electrode motion spoils the low band and muscle the high one, while a wide beat has little in the
high band and a T wave nothing. Every quantity is a ratio, so unit and polarity drop out.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ecgflow.arrays import Bools, Floats, Ints
from ecgflow.signal.fir import fir, gabor, gaussian

BANDS = ((9.0, 0.04), (17.0, 0.028), (29.0, 0.02))  # Centre in Hz, and sigma in s.
BLOCK_S = 0.1  # Levels and weights change once a block.
FLOOR_BLOCKS, FLOOR_PERCENTILE = 19, 40
LEVEL_S = 19  # The beats' level is a median over this long, so a pause or a burst leaves it be.
CLEAN_RATIO = 100.0  # Bands whose beats have this many times their floor's energy count alike.
SMALLEST = 0.06  # A peak with less of the beats' amplitude is not worth weighing.


@dataclass(frozen=True)
class Candidates:
    """Possible beats. Amplitudes are fractions of the level of the beats around them."""

    index: Ints
    amplitude: Floats
    sharpness: Floats
    """The amplitude in the upper two bands alone."""
    noise: Floats
    """The amplitude between beats."""
    filtered: Floats
    """The whole signal through the weighted bands, for comparing shapes."""


def find_candidates(x: Floats, fs: float, live: Bools, resolution: float) -> Candidates:
    """The energy peaks of `x`, sampled at 90 to 200 Hz.

    Only samples where `live` is true count. `resolution` is the recorder's step in the unit of
    `x`: the flicker of a last bit is never taken for signal, however quiet the rest is.
    """
    block = round(BLOCK_S * fs)
    x = np.pad(x, (0, -len(x) % block), mode="edge")
    live_blocks = np.flatnonzero(live[::block])
    waves, energies, floors, levels = [], [], [], []
    for centre, sigma in BANDS:
        even, odd = (fir(x, taps) for taps in gabor(centre, sigma, fs))
        energy = fir(even**2 + odd**2, gaussian(0.02, fs)).reshape(-1, block)
        floor, level = _floor_and_level(energy, live_blocks, (0.1 * resolution) ** 2)
        waves.append(even.reshape(-1, block))
        energies.append(energy / level[:, None])
        floors.append(floor / level)
        levels.append(level)

    weights = 1 / (np.array(floors) + 1 / CLEAN_RATIO) ** 2
    weights /= weights.sum(axis=0)
    total = np.einsum("kb,kbi->bi", weights, np.array(energies)).ravel()
    filtered = np.einsum("kb,kbi->bi", np.sqrt(weights / np.array(levels)), np.array(waves))
    index = _peaks(total, round(0.06 * fs))
    index = index[index < len(live)]
    index = index[live[index]]
    upper = (energies[1].ravel()[index] + energies[2].ravel()[index]) / 2
    return Candidates(
        index=index,
        amplitude=np.sqrt(total[index], dtype=float),
        sharpness=np.sqrt(upper + 1e-9, dtype=float),
        noise=np.sqrt((weights * np.array(floors)).sum(axis=0)[index // block], dtype=float),
        filtered=filtered.ravel(),
    )


def _floor_and_level(energy: Floats, live: Ints, least: float) -> tuple[Floats, Floats]:
    """The energy between beats and at them, for each block, from the live blocks alone."""
    per_second = round(1 / BLOCK_S)
    floor = ndimage.percentile_filter(energy[live, 0], FLOOR_PERCENTILE, FLOOR_BLOCKS)
    floor = ndimage.uniform_filter1d(floor, per_second)
    seconds = np.arange(0, len(live), per_second)
    tops = np.maximum.reduceat(energy.take(live, axis=0).ravel(), seconds * energy.shape[1])
    # Two seconds hold a beat down to 30 beats a minute.
    level = ndimage.median_filter(ndimage.maximum_filter1d(tops, 2), LEVEL_S)
    blocks = np.arange(len(energy))
    return (
        np.maximum(np.interp(blocks, live, floor), least).astype(np.float32),
        np.maximum(np.interp(blocks, live[seconds], level), least).astype(np.float32),
    )


def _peaks(energy: Floats, reach: int) -> Ints:
    """Samples that are the highest within `reach` either side, and not negligible."""
    padded = np.pad(energy, reach)
    highest = energy > SMALLEST**2
    for shift in range(1, reach + 1):
        highest &= energy > padded[reach - shift :][: len(energy)]
        highest &= energy >= padded[reach + shift :][: len(energy)]
    return np.flatnonzero(highest)
