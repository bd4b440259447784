"""Sharing a budget of rows between classes."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.multiclass import type_of_target

from subsetsel._utils.checks import as_array, as_index
from subsetsel.selectors.quota import Quota


def classes_of(y: Any, n_rows: int) -> np.ndarray:
    """Return a number for each row's class. `y` may be one column, or one indicator per class."""
    if y is None:
        raise ValueError("stratify needs the classes. Pass y to fit.")
    labels = as_array(y)
    if labels.ndim == 2 and labels.shape[1] > 1 and (np.count_nonzero(labels, axis=1) == 1).all():
        labels = labels.argmax(axis=1)
    if (
        labels.size != n_rows
        or pd.isna(labels).any()
        or (labels.dtype.kind == "f" and type_of_target(labels) == "continuous")
    ):
        raise ValueError(
            f"stratify needs one class label for each of the {n_rows} rows, with none missing. "
            "Put amounts into bins first."
        )
    return as_index(labels.ravel()).factorize()[0]


def strata(
    classes: np.ndarray, count: int, include: np.ndarray, weights: np.ndarray, *, equal: bool
) -> Quota:
    """Give each class at least one of `count` rows, and the rest to the one furthest behind."""
    sizes, masses = np.bincount(classes), np.bincount(classes, weights)
    shares = np.maximum(np.bincount(classes[include], minlength=len(sizes)), 1)
    if shares.sum() > count:
        raise ValueError(
            f"stratify needs {shares.sum()} rows for the {len(sizes)} classes and include, but the "
            f"budget affords {count}. Raise it."
        )
    due = count * (np.full(len(sizes), 1 / len(sizes)) if equal else masses / masses.sum())
    for _ in range(min(count, len(classes)) - shares.sum()):
        shares[np.where(shares < sizes, due - shares, -np.inf).argmax()] += 1
    return Quota(classes, at_least=1, at_most=dict(enumerate(shares.tolist())))
