"""A multilayer perceptron of logistic units, trained by resilient backpropagation."""

from typing import Self

import numpy as np
import torch
from scipy.special import expit
from sklearn.base import BaseEstimator, ClassifierMixin
from torch.optim.rprop import rprop

from ecgflow.arrays import Array, Floats
from ecgflow.errors import InputError


class RpropMLP(ClassifierMixin, BaseEstimator):
    """One hidden layer and one output a class, on the full batch and the squared error.

    Training stops when the summed squared error reaches `goal`, or after `epochs`.
    """

    def __init__(
        self,
        hidden: int = 10,
        rate: float = 0.01,
        goal: float = 1e-4,
        epochs: int = 1000,
        random_state: int = 0,
    ) -> None:
        self.hidden = hidden
        self.rate = rate
        self.goal = goal
        self.epochs = epochs
        self.random_state = random_state

    def fit(self, X: Floats, y: Array) -> Self:
        """Train from weights drawn uniformly within ±1/√(fan-in)."""
        self.classes_, index = np.unique(y, return_inverse=True)
        if len(self.classes_) < 2 or not np.isfinite(X).all():
            raise InputError("the MLP needs finite features and two classes or more to train on")
        inputs = torch.tensor(np.asarray(X, dtype=float))
        targets = torch.tensor(np.eye(len(self.classes_))[index])
        shapes = [(inputs.shape[1] + 1, self.hidden), (self.hidden + 1, len(self.classes_))]
        rng = np.random.default_rng(self.random_state)
        start = [rng.uniform(-1, 1, shape).ravel() / np.sqrt(shape[0] - 1) for shape in shapes]
        # All weights in one tensor, and torch's Rprop without its optimiser class: on a network
        # this small, the time goes into calls, and that class alone takes seconds to import.
        weights = torch.tensor(np.concatenate(start), requires_grad=True)
        state = (
            [torch.zeros_like(weights)],
            [torch.full_like(weights, self.rate)],
            [torch.zeros(())],
        )
        for epoch in range(self.epochs + 1):
            parts = weights.split([len(part) for part in start])
            layers = [part.view(shape) for part, shape in zip(parts, shapes, strict=True)]
            outputs = inputs
            for layer in layers:
                outputs = torch.addmm(layer[0], outputs, layer[1:]).sigmoid()
            error = (outputs - targets).square().sum()
            self.n_iter_, self.loss_ = epoch, error.item()
            if self.loss_ <= self.goal or epoch == self.epochs:
                break
            gradients = list(torch.autograd.grad(error, weights))
            with torch.no_grad():
                rprop(
                    [weights], gradients, *state, foreach=False,
                    step_size_min=1e-6, step_size_max=50, etaminus=0.5, etaplus=1.2,
                )  # fmt: skip
        self.coefs_ = [layer[1:].detach().numpy().copy() for layer in layers]
        self.intercepts_ = [layer[0].detach().numpy().copy() for layer in layers]
        return self

    def outputs(self, X: Floats) -> Floats:
        """Each class's output unit, from 0 to 1."""
        for coef, intercept in zip(self.coefs_, self.intercepts_, strict=True):
            X = expit(X @ coef + intercept)
        return X

    def decision_function(self, X: Floats) -> Floats:
        """For two classes, the second's output less the first's; else `outputs`."""
        outputs = self.outputs(X)
        return outputs[:, 1] - outputs[:, 0] if len(self.classes_) == 2 else outputs

    def predict(self, X: Floats) -> Array:
        """The class of the largest output."""
        return self.classes_[self.outputs(X).argmax(axis=1)]
