"""Sharing a budget of rows between classes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.multiclass import type_of_target

from subsetsel._utils.checks import as_array, as_index, as_native, check_count, preview
from subsetsel.model.ticks import tolerance
from subsetsel.selectors.quota import Quota


def classes_of(y: Any, n_rows: int) -> tuple[np.ndarray, pd.Index]:
    """Return each row's class as a number, and the names. `y` may be one indicator per class."""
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
    return as_index(labels.ravel()).factorize()


def counts_of(
    counts: Mapping[Any, int], names: pd.Index, classes: np.ndarray, include: np.ndarray
) -> np.ndarray:
    """Return the number of rows that a dict asks of each class."""
    known = names.tolist()
    if unknown := [name for name in counts if name not in known]:
        raise ValueError(
            f"stratify has a count for {preview(unknown)}, but y has no such class. "
            f"Its classes are {preview(known)}."
        )
    if missing := [name for name in known if name not in counts]:
        raise ValueError(
            f"stratify has no count for the class {preview(missing)}. Give one, or 0 for no rows."
        )
    shares = np.array([check_count(f"stratify[{name!r}]", counts[name], 0) for name in known])
    sizes, forced = (np.bincount(own, minlength=len(known)) for own in (classes, classes[include]))
    for place in np.flatnonzero((shares > sizes) | (shares < forced)):
        raise ValueError(
            f"stratify asks for {shares[place]} rows of the class {known[place]!r}, which has "
            f"{sizes[place]}, with {forced[place]} in include. Give a count between those two."
        )
    if not shares.any():
        raise ValueError("stratify asks for no rows at all. Give some class a count above 0.")
    return shares


def counted_strata(
    classes: np.ndarray, shares: np.ndarray, budget: float, costs: np.ndarray, include: np.ndarray
) -> Quota:
    """Give each class its share. With one price for all, the front also holds smaller subsets."""
    order = np.lexsort((costs, ~include, classes))
    places = np.arange(len(order)) - np.searchsorted(classes[order], classes[order])
    owed = costs[order[places < shares[classes[order]]]].sum()
    if owed > budget * (1 + tolerance(len(costs))):
        raise ValueError(
            f"stratify asks for {shares.sum()} rows, but the budget affords {budget:.12g}. "
            f"Raise it to {owed:.12g}, or lower the counts."
        )
    return _quota(classes, np.ones_like(shares) if costs.min() == costs.max() else shares, shares)


def shares_of(given: dict[str, Any], size: int) -> np.ndarray:
    """Return the most rows of each class. Without a quota, there is one class with `size`."""
    return np.array(list(given["quota"].at_most.values()) if "quota" in given else [size])


def _quota(classes: np.ndarray, least: np.ndarray, most: np.ndarray) -> Quota:
    at_least, at_most = (dict(enumerate(each.tolist())) for each in (least, most))
    return Quota(classes, at_least=at_least, at_most=at_most)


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
    return _quota(classes, np.ones_like(shares), shares)


def _bought(costs: np.ndarray, money: float) -> int:
    """Return how many rows of a usual price the money buys. A few dear ones do not change that."""
    usual = min(costs.mean(), np.median(costs)) if len(costs) else 0.0
    return len(costs) if usual * len(costs) <= money else int(money / usual)
