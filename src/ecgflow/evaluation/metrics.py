"""Scores of binary decisions, alone or with intervals over subjects."""

import numpy as np

from ecgflow.arrays import Array, Floats
from ecgflow.evaluation.intervals import Estimate, ratio, subject_weights, with_interval


def binary_scores(truth: Array, predicted: Array, score: Array | None = None) -> dict[str, float]:
    """Accuracy, sensitivity, specificity, F1, and AUC given a `score`. NaN where undefined."""
    one = np.zeros(len(truth), dtype=int)
    found = _scores(truth, predicted, score, one, np.ones((1, 1)))
    return {name: estimate.value for name, estimate in found.items()}


def binary_estimates(
    truth: Array, predicted: Array, score: Array | None, subjects: Array, rng: np.random.Generator
) -> dict[str, Estimate]:
    """`binary_scores` of the pooled rows, with intervals from resampling whole subjects."""
    names, index = np.unique(subjects, return_inverse=True)
    return _scores(truth, predicted, score, index, subject_weights(max(len(names), 1), rng))


def auc_difference(
    truth: Array, score: Array, other: Array, subjects: Array, rng: np.random.Generator
) -> Estimate:
    """The AUC of `score` less that of `other`, with a paired interval over subjects."""
    names, index = np.unique(subjects, return_inverse=True)
    weights = subject_weights(len(names), rng)
    draws = _auc(truth, score, index, weights) - _auc(truth, other, index, weights)
    return with_interval(draws[0], draws[1:])


def roc_curve(truth: Array, score: Array) -> tuple[Floats, Floats]:
    """False and true positive rates at every threshold."""
    order = np.argsort(-np.asarray(score), kind="stable")
    positive = np.asarray(truth, dtype=bool)[order]
    last_of_tie = np.append(np.diff(np.asarray(score)[order]) != 0, True)
    false, true = (np.append(0, np.cumsum(side)[last_of_tie]) for side in (~positive, positive))
    return false / max(false[-1], 1), true / max(true[-1], 1)


def best_threshold(truth: Array, score: Array) -> float:
    """The score above which sensitivity plus specificity is greatest (Youden's)."""
    false, true = roc_curve(truth, score)
    levels = np.unique(score)[::-1]
    edges = np.concatenate([levels[:1], (levels[:-1] + levels[1:]) / 2, levels[-1:] - 1])
    return float(edges[np.argmax(true - false)]) if len(levels) else 0.5


def _scores(
    truth: Array, predicted: Array, score: Array | None, index: Array, weights: Floats
) -> dict[str, Estimate]:
    truth, predicted = np.asarray(truth, dtype=bool), np.asarray(predicted, dtype=bool)
    count = weights.shape[1]
    cells = np.bincount(4 * index + 2 * truth + predicted, minlength=4 * count)
    tn, fp, fn, tp = cells.reshape(count, 4).T
    found = {
        "accuracy": ratio(tp + tn, tp + tn + fp + fn, weights),
        "sensitivity": ratio(tp, tp + fn, weights),
        "specificity": ratio(tn, tn + fp, weights),
        "f1": ratio(2 * tp, 2 * tp + fp + fn, weights),
    }
    if score is not None:
        auc = _auc(truth, score, index, weights)
        found["auc"] = with_interval(auc[0], auc[1:])
    return found


def _auc(truth: Array, score: Array, index: Array, weights: Floats) -> Floats:
    """The AUC under each row of `weights`."""
    truth, count = np.asarray(truth, dtype=bool), weights.shape[1]
    wins = _wins(truth, np.asarray(score, dtype=float), index, count)
    positives, negatives = (weights @ np.bincount(index, side, count) for side in (truth, ~truth))
    with np.errstate(divide="ignore", invalid="ignore"):
        return ((weights @ wins) * weights).sum(axis=1) / (positives * negatives)


def _wins(truth: Array, score: Floats, index: Array, count: int) -> Floats:
    """How often subject i's positives outscore subject j's negatives, a tie counting half."""
    wins = np.zeros((count, count))
    order = np.argsort(score[truth])
    positives, owners = score[truth][order], index[truth][order]
    for j in range(count):
        negatives = np.sort(score[~truth & (index == j)])
        below = negatives.searchsorted(positives) + negatives.searchsorted(positives, "right")
        wins[:, j] = np.bincount(owners, below / 2, minlength=count)
    return wins
