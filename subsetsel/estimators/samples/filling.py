"""Spending what a search left of the budget, because more rows did not raise its value."""

from typing import Any

import numpy as np

from subsetsel.estimators.samples.strata import shares_of
from subsetsel.model.front import ParetoFront, chain_of
from subsetsel.model.ticks import tolerance


def left_over(
    chosen: np.ndarray, budget: float, given: dict[str, Any], classes: np.ndarray
) -> tuple[float, np.ndarray]:
    """Return the money that is left, and the number of rows that each class may still get."""
    money = budget * (1 + tolerance(len(classes))) - given["cost"][chosen].sum()
    counts = np.bincount(classes[chosen], minlength=classes.max() + 1)
    return money, shares_of(given, len(classes)) - counts


def extended(front: ParetoFront, added: list[int], costs: np.ndarray, value: float) -> ParetoFront:
    """Return the front with a last point that also holds `added`, in place of its equals."""
    cost = front.costs[-1] + costs[added].sum()
    offsets, flips, labels = chain_of(front)
    flips = np.append(flips[: offsets[-1]], added).astype(np.int32)
    kept = np.flatnonzero((front.values < value) & (front.costs < cost))
    chain = np.concatenate([[0], offsets[kept + 1], [len(flips)]]), flips, labels
    longer = ParetoFront(
        np.append(front.costs[kept], cost), np.append(front.values[kept], value), *chain
    )
    longer.upper_bounds = np.append(front.upper_bounds[kept], np.inf)
    longer.upper_bounds[-2:] = max(front.upper_bounds[-1], value)
    return longer
