"""Estimates with 95% intervals: over repeats, or by resampling subjects."""

from typing import NamedTuple

import numpy as np

from ecgflow.arrays import Array, Floats

RESAMPLES = 2000


class Estimate(NamedTuple):
    """A value and its 95% interval. The bounds are NaN where there is none."""

    value: float
    low: float = np.nan
    high: float = np.nan

    def __format__(self, spec: str) -> str:
        bounds = f" ({self.low:{spec}} to {self.high:{spec}})" if np.isfinite(self.low) else ""
        return f"{self.value:{spec}}{bounds}"


def with_interval(value: float, draws: Array) -> Estimate:
    """`value`, bounded by the 2.5th and 97.5th percentiles of the finite `draws`."""
    draws = np.asarray(draws, dtype=float)
    draws = draws[np.isfinite(draws)]
    if len(draws) < 2:
        return Estimate(float(value))
    low, high = np.percentile(draws, [2.5, 97.5])
    return Estimate(float(value), float(min(low, value)), float(max(high, value)))


def over_repeats(values: Array) -> Estimate:
    """The mean of repeated runs, and the range that holds 95% of them.

    A paper reports one run, so this is the spread of single runs, not of their mean.
    """
    values = np.asarray(values, dtype=float)
    values = values[np.isfinite(values)]
    return with_interval(values.mean() if len(values) else np.nan, values)


def subject_weights(count: int, rng: np.random.Generator) -> Floats:
    """How often each subject is drawn: all once in row 0, then one row a bootstrap resample.

    One subject gives row 0 alone, since resampling it would claim an interval of no width.
    """
    draws = rng.multinomial(count, np.full(count, 1 / count), RESAMPLES if count > 1 else 0)
    return np.vstack([np.ones(count), draws])


def ratio(numerator: Array, denominator: Array, weights: Floats) -> Estimate:
    """The ratio of two sums of per-subject totals, under `subject_weights`."""
    with np.errstate(divide="ignore", invalid="ignore"):
        draws = (weights @ numerator) / (weights @ denominator)
    return with_interval(draws[0], draws[1:])


def ratio_over_subjects(
    numerator: Array, denominator: Array, subjects: Array, rng: np.random.Generator
) -> Estimate:
    """``sum(numerator) / sum(denominator)``, such as a gross F1 from each record's counts."""
    if not len(subjects):
        return Estimate(np.nan)
    index = np.unique(subjects, return_inverse=True)[1]
    totals = [np.bincount(index, np.asarray(v, dtype=float)) for v in (numerator, denominator)]
    return ratio(totals[0], totals[1], subject_weights(len(totals[0]), rng))


def mean_over_subjects(values: Array, subjects: Array, rng: np.random.Generator) -> Estimate:
    """The mean of the finite `values`. Give it paired differences for a paired interval."""
    known = np.isfinite(values)
    return ratio_over_subjects(np.where(known, values, 0), known, subjects, rng)


def correlation(x: Array, y: Array, subjects: Array, rng: np.random.Generator) -> Estimate:
    """Pearson's r. A resample in which either side is constant is left out."""
    names, index = np.unique(subjects, return_inverse=True)
    weights = subject_weights(len(names), rng)[:, index]
    weights /= weights.sum(axis=1, keepdims=True)
    x, y = (np.asarray(v) - (weights @ np.asarray(v))[:, None] for v in (x, y))
    xy, xx, yy = ((weights * product).sum(axis=1) for product in (x * y, x * x, y * y))
    draws = xy / np.sqrt(np.where(np.minimum(xx, yy) > 1e-20, xx * yy, np.nan))
    return with_interval(draws[0], draws[1:])
