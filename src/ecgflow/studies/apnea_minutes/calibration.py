"""From scores to probabilities, and from apnea minutes to AHI, by the training nights alone."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
from scipy.optimize import nnls
from sklearn.linear_model import LogisticRegression

from ecgflow.arrays import Floats
from ecgflow.errors import InputError
from ecgflow.studies.apnea_minutes.nights import Night, stacked, stacked_labels, subject_folds

M = TypeVar("M")


def cross_fit(
    nights: Sequence[Night],
    rng: np.random.Generator,
    members: int,
    fit: Callable[[Sequence[Night]], M],
    score: Callable[[M, Night], Floats],
) -> tuple[list[M], float, float]:
    """Members that each leave out a fold of subjects, and Platt's slope and intercept on those."""
    folds, fitted = subject_folds(nights, members, rng), []
    for fold in range(folds.max() + 1):
        training = [night for night, own in zip(nights, folds, strict=True) if own != fold]
        if len(np.unique(stacked_labels(training))) < 2:
            raise InputError(
                f"Too few nights to train on: a fold of {len(training)} does not have minutes "
                "both with and without apnea."
            )
        fitted.append(fit(training))
    unseen = [score(fitted[fold], night) for night, fold in zip(nights, folds, strict=True)]
    platt = LogisticRegression().fit(stacked(nights, unseen)[:, None], stacked_labels(nights))
    return fitted, platt.coef_[0, 0], platt.intercept_[0]


def fit_ahi_curve(nights: Sequence[Night]) -> Floats:
    """Least squares from the scored share of apnea minutes to AHI: rising, and 0 at 0."""
    share = np.array([night.apnea_share for night in nights])
    return nnls(np.column_stack([share, share**2]), np.array([night.ahi for night in nights]))[0]
