"""The three classifiers, each behind a scaler that is fitted with it."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.svm import SVC

from ecgflow.arrays import Array, Floats
from ecgflow.errors import InputError
from ecgflow.evaluation.splits import by_subject
from ecgflow.models.lssvm import LSSVM
from ecgflow.studies.apnea_screening.study import ScreeningSettings

_SVC_GRID = list(product((0.1, 1.0, 10.0, 100.0), (0.003, 0.03, 0.3)))
"""C and gamma."""
_INNER_FOLDS = 3


@dataclass(frozen=True)
class Fitted:
    """A scaler and the estimator that follows it."""

    centre: Floats
    scale: Floats
    estimator: Any

    def scores(self, X: Floats) -> Floats:
        """Positive for apnea."""
        return self.estimator.decision_function((X - self.centre) / self.scale)

    def arrays(self) -> dict[str, Any]:
        """All that is needed to compute `scores` again."""
        model, arrays = self.estimator, {"centre": self.centre, "scale": self.scale}
        if hasattr(model, "coefs_"):
            arrays |= {f"weights{i}": weights for i, weights in enumerate(model.coefs_)}
            return arrays | {f"biases{i}": biases for i, biases in enumerate(model.intercepts_)}
        return arrays | {
            "support_vectors": model.support_vectors_,
            "dual_coef": np.ravel(model.dual_coef_),
            "intercept": np.ravel(model.intercept_),
            "gamma": model.gamma,
        }


def fit(
    method: str, settings: ScreeningSettings, X: Floats, y: Array, groups: Array, seed: int
) -> Fitted:
    """Fit `method`. The SVC's search keeps `groups` whole, as the outer split does."""
    if len(set(y)) < 2:
        raise InputError("a training fold holds one class only: there are too few nights")
    if method == "svc":
        return _searched_svc(X, y, groups, seed)
    if method == "mlp":
        from ecgflow.models.mlp import RpropMLP

        model = RpropMLP(settings.mlp_hidden, epochs=settings.mlp_epochs, random_state=seed)
        return _fit_scaled(model, settings.scaling, X, y)
    sigma = settings.lssvm_sigma
    width = {"sigma-squared": sigma**2, "two-sigma-squared": 2 * sigma**2, "sigma": sigma}
    return _fit_scaled(LSSVM(1 / width[settings.kernel], settings.lssvm_c), settings.scaling, X, y)


def _fit_scaled(estimator: Any, scaling: str, X: Floats, y: Array) -> Fitted:
    centre, scale = {
        "standard": (X.mean(axis=0), X.std(axis=0)),
        "minmax": ((X.max(axis=0) + X.min(axis=0)) / 2, np.ptp(X, axis=0) / 2),
        "none": (np.zeros(X.shape[1]), np.ones(X.shape[1])),
    }[scaling]
    scale = np.where(scale > 0, scale, 1.0)
    return Fitted(centre, scale, estimator.fit((X - centre) / scale, y))


def _searched_svc(X: Floats, y: Array, groups: Array, seed: int) -> Fitted:
    folds = by_subject(groups, _INNER_FOLDS, np.random.default_rng(seed), y)
    tests = [folds == fold for fold in np.unique(folds) if len(set(y[folds != fold])) == 2]

    def svc(point: tuple[float, float], rows: Any) -> Fitted:
        return _fit_scaled(SVC(C=point[0], gamma=point[1]), "standard", X[rows], y[rows])

    def right(point: tuple[float, float]) -> int:
        return sum(((svc(point, ~test).scores(X[test]) > 0) == y[test]).sum() for test in tests)

    with config_context(assume_finite=True, skip_parameter_validation=True):
        return svc(max(_SVC_GRID, key=right), slice(None))
