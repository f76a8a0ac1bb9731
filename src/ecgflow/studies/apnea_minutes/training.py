"""Fitting an `ApneaModel`. Its calibration and AHI curve come from the training nights alone."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import nnls
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import StandardScaler

from ecgflow.arrays import Floats
from ecgflow.errors import InputError
from ecgflow.models.dilated import Layer
from ecgflow.models.dilated_training import train_network
from ecgflow.studies.apnea_minutes.features import with_context
from ecgflow.studies.apnea_minutes.nights import Night, stacked, stacked_labels, subject_folds
from ecgflow.studies.apnea_minutes.predictor import ApneaModel, Member
from ecgflow.studies.apnea_minutes.tachogram import PER_MINUTE

# Steps of 2, 6 and 12 s, and then of a minute, where the dilations reach half an hour each way.
LAYERS = (
    Layer(16, 12, stride=4),
    Layer(32, 7, stride=3),
    Layer(32, 3),
    Layer(32, 3, dilation=2),
    Layer(32, 6, stride=2),
    Layer(32, 3),
    Layer(32, 3, dilation=2),
    Layer(32, 3, dilation=4, pool=5),
    *(Layer(32, 3, dilation=dilation) for dilation in (1, 2, 4, 8, 16)),
)
BATCH, CROP_MINUTES = 8, 48
# A few dozen sleepers cannot show every cycle length and depth, so each crop is stretched in time
# and each channel scaled. Both are in log units.
STRETCH = 0.25
GAIN_SD = (0.5, 0.2, 0.3, 0.0, 0.0)
SHARES = np.array([0.65, 0.35])  # Of the network and the regression in a member's log-odds.


def fit_model(
    nights: Sequence[Night], rng: np.random.Generator, *, members: int, steps: int
) -> ApneaModel:
    """Each member leaves out a fold of subjects, and Platt's scaling is fitted on those."""
    folds = subject_folds(nights, members, rng)
    fitted = [
        _fit_member([n for n, own in zip(nights, folds, strict=True) if own != fold], rng, steps)
        for fold in range(folds.max() + 1)
    ]
    unseen = [fitted[fold].logits(n.inputs) @ SHARES for n, fold in zip(nights, folds, strict=True)]
    platt = LogisticRegression().fit(stacked(nights, unseen)[:, None], stacked_labels(nights))
    blend = np.append(platt.coef_[0, 0] * SHARES, platt.intercept_)
    return ApneaModel(tuple(fitted), np.tile(blend, (len(fitted), 1)), fit_ahi_curve(nights))


def fit_ahi_curve(nights: Sequence[Night]) -> Floats:
    """Least squares from the scored share of apnea minutes to AHI: rising, and 0 at 0."""
    known = [night for night in nights if np.isfinite(night.ahi)]
    if not known:
        raise InputError("None of the training nights has a known AHI.")
    share = np.array([night.apnea_share for night in known])
    return nnls(np.column_stack([share, share**2]), np.array([night.ahi for night in known]))[0]


def _fit_member(nights: Sequence[Night], rng: np.random.Generator, steps: int) -> Member:
    labels = stacked_labels(nights)
    if len(np.unique(labels)) < 2:
        raise InputError(
            f"Too few nights to train on: a fold of {len(nights)} does not have minutes both with "
            "and without apnea."
        )
    features = stacked(nights, [with_context(night.inputs.features) for night in nights])
    scaler = StandardScaler().fit(features)
    # The penalty grows with the minutes, since more minutes of the same sleepers tell little more.
    regression = LogisticRegression(C=30 / len(labels), max_iter=1000)
    regression.fit(scaler.transform(features), labels)
    weights = regression.coef_[0] / scaler.scale_
    network = train_network(
        _crops(nights, rng), len(GAIN_SD), LAYERS, steps=steps, seed=int(rng.integers(2**31))
    )
    return Member(network, np.append(weights, regression.intercept_ - weights @ scaler.mean_))


def _crops(
    nights: Sequence[Night], rng: np.random.Generator
) -> Callable[[], tuple[Floats, Floats]]:
    """A source of augmented batches, cut from the nights laid end to end in a ring."""
    series = np.concatenate([night.inputs.channels for night in nights])
    labels = np.concatenate([np.where(night.learnable, night.labels, np.nan) for night in nights])
    samples = np.arange(CROP_MINUTES * PER_MINUTE)

    def draw() -> tuple[Floats, Floats]:
        pace = np.exp(rng.uniform(-STRETCH, STRETCH, (BATCH, 1)))
        at = rng.uniform(0, len(series), (BATCH, 1)) + pace * samples
        batch = series.take(at.astype(int), axis=0, mode="wrap")
        batch *= np.exp(rng.normal(0, GAIN_SD, (BATCH, 1, len(GAIN_SD)))).astype(np.float32)
        minutes = at[:, ::PER_MINUTE] / PER_MINUTE % len(labels)
        return batch, np.interp(minutes, np.arange(len(labels)), labels)

    return draw
