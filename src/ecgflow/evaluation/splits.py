"""Cross-validation splits, as the number of the fold in which each row is tested."""

import numpy as np

from ecgflow.arrays import Array, Ints
from ecgflow.errors import InputError


def by_subject(
    subjects: Array, n_folds: int, rng: np.random.Generator, classes: Array | None = None
) -> Ints:
    """Folds that keep each subject whole, and are as even in size and `classes` as that allows.

    With fewer subjects than folds, each subject is a fold. For a paper's stratified split by
    record, give each record as its own subject.
    """
    names, index = np.unique(subjects, return_inverse=True)
    if len(names) < 2:
        raise InputError(f"cross-validation needs two subjects or more, and there is {len(names)}")
    kinds = np.unique(np.zeros(len(index)) if classes is None else classes, return_inverse=True)[1]
    shares = np.zeros((len(names), kinds.max() + 1))
    np.add.at(shares, (index, kinds), 1)
    shares /= shares.sum(axis=0)
    held = np.zeros((min(n_folds, len(names)), shares.shape[1]))
    folds = np.empty(len(names), dtype=np.int64)
    # In random order, each subject joins the fold that has least of what it brings.
    for subject in rng.permutation(len(names)):
        folds[subject] = np.lexsort((held.sum(axis=1), (held @ shares[subject]).round(12)))[0]
        held[folds[subject]] += shares[subject]
    return folds[index]
