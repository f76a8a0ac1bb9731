import numpy as np
import pytest
from scipy import stats
from scipy.optimize import linear_sum_assignment
from sklearn import metrics

from ecgflow.evaluation.intervals import correlation, mean_over_subjects, subject_weights
from ecgflow.evaluation.matching import match_times
from ecgflow.evaluation.metrics import (
    auc_difference,
    best_threshold,
    binary_estimates,
    binary_scores,
)
from ecgflow.evaluation.splits import by_subject


def sample(seed):
    rng = np.random.default_rng(seed)
    truth = rng.random(200) < 0.4
    return truth, (truth + rng.normal(size=200)).round(1), rng.integers(0, 12, 200)


@pytest.mark.parametrize("seed", range(4))
def test_scores_are_scikit_learns(seed):
    truth, score, _ = sample(seed)
    assert binary_scores(truth, score > 0.5, score) == pytest.approx(
        {
            "accuracy": metrics.accuracy_score(truth, score > 0.5),
            "sensitivity": metrics.recall_score(truth, score > 0.5),
            "specificity": metrics.recall_score(~truth, score <= 0.5),
            "f1": metrics.f1_score(truth, score > 0.5),
            "auc": metrics.roc_auc_score(truth, score),
        }
    )
    false, true, _ = metrics.roc_curve(truth, score)
    best = binary_scores(truth, score > best_threshold(truth, score))
    assert best["sensitivity"] + best["specificity"] - 1 == pytest.approx((true - false).max())


def test_intervals_are_those_of_a_plain_bootstrap_of_subjects():
    truth, score, subjects = sample(0)
    weights = subject_weights(12, np.random.default_rng(1))[1:].astype(int)
    draws = [np.repeat(np.arange(200), own[subjects]) for own in weights]
    aucs = [stats.rankdata(score[d])[truth[d]].mean() - (truth[d].sum() + 1) / 2 for d in draws]
    aucs = [rank / (~truth[d]).sum() for rank, d in zip(aucs, draws, strict=True)]
    found = binary_estimates(truth, score > 0, score, subjects, np.random.default_rng(1))["auc"]
    assert found[1:] == pytest.approx(np.percentile(aucs, [2.5, 97.5]))
    lead = auc_difference(truth, score, np.zeros(200), subjects, np.random.default_rng(1))
    assert lead == pytest.approx(np.array(found) - 0.5)
    rs = [np.corrcoef(score[d], truth[d])[0, 1] for d in draws]
    found = correlation(score, truth.astype(float), subjects, np.random.default_rng(1))
    assert found == pytest.approx(
        [stats.pearsonr(score, truth)[0], *np.percentile(rs, [2.5, 97.5])]
    )


def test_repeating_a_subjects_rows_does_not_narrow_the_interval():
    values, subjects = np.arange(10.0), np.arange(10)
    once = mean_over_subjects(values, subjects, np.random.default_rng(0))
    often = mean_over_subjects(values.repeat(50), subjects.repeat(50), np.random.default_rng(0))
    assert once == pytest.approx(often)


@pytest.mark.parametrize("seed", range(10))
def test_matching_finds_the_most_pairs(seed):
    reference, found = np.random.default_rng(seed).uniform(0, 5, (2, 30))
    near = np.abs(reference[:, None] - found) <= 0.1
    most = near[linear_sum_assignment(near, maximize=True)].sum()
    assert match_times(reference, found, 0.1) == (most, 30 - most, 30 - most)


@pytest.mark.parametrize("seed", range(10))
def test_folds_keep_subjects_whole_and_classes_even(seed):
    truth, _, subjects = sample(seed)
    folds = by_subject(subjects, 5, np.random.default_rng(seed), truth)
    assert set(folds) == set(range(5))
    assert all(len(set(folds[subjects == subject])) == 1 for subject in subjects)
    classes = np.repeat([1, 0], [40, 20])
    folds = by_subject(np.arange(60), 5, np.random.default_rng(seed), classes)
    assert {tuple(np.bincount(classes[folds == k])) for k in range(5)} == {(4, 8)}
