"""Sharing a budget of rows between classes."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.multiclass import type_of_target

from subsetsel._utils.checks import as_array, as_index, as_native
from subsetsel.model.ticks import tolerance
from subsetsel.selectors.quota import Quota


def classes_of(y: Any, n_rows: int) -> np.ndarray:
    """Return a number for each row's class. `y` may be one column, or one indicator per class."""
    if y is None:
        raise ValueError("stratify needs the classes. Pass y to fit.")
    labels = as_array(as_native(y))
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
    classes: np.ndarray,
    budget: float,
    costs: np.ndarray,
    include: np.ndarray,
    weights: np.ndarray,
    *,
    equal: bool,
) -> Quota:
    """Give each class a row, and the rest of what the budget buys to the one furthest behind."""
    masses = np.bincount(classes, weights)
    forced = np.bincount(classes[include], minlength=len(masses))
    shares, cheapest = np.maximum(forced, 1), np.full(len(masses), np.inf)
    np.minimum.at(cheapest, classes, costs)
    left = budget * (1 + tolerance(len(costs))) - costs[include].sum()
    if (owed := cheapest[forced == 0].sum()) > left:
        raise ValueError(
            f"stratify needs {shares.sum()} rows for the {len(masses)} classes and include, but "
            f"the budget affords {budget:.12g}. Raise it to {owed + costs[include].sum():.12g}."
        )
    # A row is on offer if the other classes can still have their cheapest.
    offered = ~include & (costs <= left - owed + np.where(forced, 0, cheapest)[classes])
    sizes = forced + np.bincount(classes[offered], minlength=len(masses))
    count = int(forced.sum()) + _bought(costs[offered], left)
    due = count * (np.full(len(sizes), 1 / len(sizes)) if equal else masses / masses.sum())
    for _ in range(count - shares.sum()):
        shares[np.where(shares < sizes, due - shares, -np.inf).argmax()] += 1
    return Quota(classes, at_least=1, at_most=dict(enumerate(shares.tolist())))


def _bought(costs: np.ndarray, money: float) -> int:
    """Return how many rows of a usual price the money buys. A few dear ones do not change that."""
    usual = min(costs.mean(), np.median(costs)) if len(costs) else 0.0
    return len(costs) if usual * len(costs) <= money else int(money / usual)
