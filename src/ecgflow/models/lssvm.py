"""The least-squares support vector machine of Suykens and Vandewalle."""

from typing import Self

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist
from sklearn.base import BaseEstimator, ClassifierMixin

from ecgflow.arrays import Array, Floats
from ecgflow.errors import InputError


class LSSVM(ClassifierMixin, BaseEstimator):
    """A two-class LS-SVM with the kernel ``exp(-gamma d²)``, fitted by one linear system."""

    def __init__(self, gamma: float = 0.01, C: float = 100.0) -> None:
        self.gamma = gamma
        self.C = C

    def fit(self, X: Floats, y: Array) -> Self:
        """Solve ``[[0, 1ᵀ], [1, K + I/C]] [b, a] = [0, y]`` for labels y of ±1."""
        self.classes_, index = np.unique(y, return_inverse=True)
        if len(self.classes_) != 2:
            raise InputError(f"LS-SVM needs two classes to train on, not {len(self.classes_)}")
        self.support_vectors_ = np.array(X, dtype=float)
        system = self._kernel(self.support_vectors_)
        system[np.diag_indices_from(system)] += 1 / self.C
        sides = np.column_stack([np.ones(len(index)), 2.0 * index - 1])
        ones, labels = cho_solve(cho_factor(system, overwrite_a=True), sides).T
        self.intercept_ = labels.sum() / ones.sum()
        self.dual_coef_ = labels - self.intercept_ * ones
        return self

    def decision_function(self, X: Floats) -> Floats:
        """Scores, positive for the second class."""
        return self._kernel(X) @ self.dual_coef_ + self.intercept_

    def predict(self, X: Floats) -> Array:
        """Classes."""
        return self.classes_[(self.decision_function(X) > 0).astype(int)]

    def _kernel(self, X: Floats) -> Floats:
        return np.exp(-self.gamma * cdist(X, self.support_vectors_, "sqeuclidean"))
