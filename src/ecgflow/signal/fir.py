"""Short zero-phase filters. They spare the beat detector the import of scipy.signal."""

import numba
import numpy as np

from ecgflow.arrays import Array, Floats


@numba.njit(cache=True, fastmath=True)
def _slide(x: Array, taps: Array, out: Array) -> None:
    """Add the correlation of `x` and `taps` to `out`, in blocks that stay in the cache."""
    for start in range(0, len(out), 2048):
        block = out[start : start + 2048]
        for k in range(len(taps)):
            tap, source = taps[k], x[start + k :]
            for i in range(len(block)):
                block[i] += tap * source[i]


def fir(x: Floats, taps: Floats, step: int = 1) -> Floats:
    """Every `step`-th sample of `x` correlated with an odd number of centred taps, as float32.

    The ends are mirrored.
    """
    padded = np.pad(x.astype(np.float32, copy=False), len(taps) // 2, mode="reflect")
    out = np.zeros(-(-len(x) // step), dtype=np.float32)
    for phase in range(step):
        _slide(np.ascontiguousarray(padded[phase::step]), taps[phase::step].astype(np.float32), out)
    return out


def gaussian(sigma_s: float, fs: float, reach_s: float | None = None) -> Floats:
    """Taps that sum to one, out to `reach_s` either side (3.5 sigma by default)."""
    half = int(np.ceil((reach_s or 3.5 * sigma_s) * fs))
    taps = np.exp(-0.5 * (np.arange(-half, half + 1) / (sigma_s * fs)) ** 2)
    return taps / taps.sum()


def gabor(centre_hz: float, sigma_s: float, fs: float) -> tuple[Floats, Floats]:
    """A band-pass pair in quadrature, both blind to an offset and to a steady drift."""
    window = gaussian(sigma_s, fs)
    t = (np.arange(len(window)) - len(window) // 2) / fs
    even, odd = (window * wave(2 * np.pi * centre_hz * t) for wave in (np.cos, np.sin))
    return even - window * even.sum(), odd - window * t * (odd @ t) / (window @ t**2)


def lowpass(cutoff_hz: float, fs: float, reach_s: float) -> Floats:
    """Windowed-sinc taps with half gain at `cutoff_hz`."""
    half = int(np.ceil(reach_s * fs))
    taps = np.sinc(2 * cutoff_hz / fs * np.arange(-half, half + 1)) * np.hamming(2 * half + 1)
    return taps / taps.sum()
