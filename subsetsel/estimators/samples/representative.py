"""The front of the rows that are nearest to all others."""

from typing import Any

import numpy as np

from subsetsel.distances.point_set import PointSet
from subsetsel.model.front import ParetoFront, chain_of, front_of, merge_fronts
from subsetsel.objectives.sites.p_median import PMedian

MAX_DENSE = 2500  # Rows up to which the front's values are similarities.
BRIEF_ROWS, SWEEPS = 500, 20  # From so many rows on, the default search has so many steps per row.
TRIED_MEDOIDS, RATING_ROWS, POLISHES = 1000, 4000, 3  # Per chosen row, and rounds in all.


def representative_front(
    points: PointSet,
    optimizer: Any,
    given: dict[str, Any],
    classes: np.ndarray,
    *,
    default: bool,
) -> ParetoFront:
    """`default` says that the user gave no optimizer."""
    (distances, largest), weights, n = points.distances(classes), points.weights, len(classes)
    objective = PMedian(distances, weights=None if (weights == 1).all() else weights)
    size, forced = int(min(optimizer.budget, n)), given["include"].any()
    may_be_empty = not forced and "quota" not in given
    if not forced and given["cost"].min() > optimizer.budget:
        return front_of([np.empty(0, dtype=np.intp)], [0], [0], np.arange(n))
    if default and n >= BRIEF_ROWS:
        optimizer.set_params(max_evaluations=min(SWEEPS, 10 + size // 2) * n + 20 * size)
    front = optimizer.fit(objective, **given).pareto_front_
    if n <= MAX_DENSE:
        return _as_similarities(front, largest * weights.sum(), may_be_empty)
    if optimizer.upper_bound_ < np.inf:  # Every row was searched.
        return front
    better = _polished(points, front[-1].subset, given["include"], classes, given["cost"])
    polished = front_of([better], front.costs[-1:], [objective(better)], np.arange(n))
    return merge_fronts([front, polished])


def _as_similarities(front: ParetoFront, shift: float, may_be_empty: bool) -> ParetoFront:
    """Raise the values by `shift`. The empty subset is then worth 0, and has its place."""
    start = np.zeros(int(front.costs[0] > 0 and may_be_empty), dtype=int)
    offsets, flips, labels = chain_of(front)
    costs, values = np.append(start, front.costs), np.append(start, front.values + shift)
    shifted = ParetoFront(costs, values, np.append(start, offsets), flips, labels)
    last = np.searchsorted(costs, np.append(shifted.costs[1:], np.inf)) - 1
    shifted.upper_bounds = np.append(start, front.upper_bounds + shift)[last]
    return shifted


def _polished(
    points: PointSet, chosen: np.ndarray, fixed: np.ndarray, classes: np.ndarray, costs: np.ndarray
) -> np.ndarray:
    """Replace each chosen row by the best of its class and cost that it stands for."""
    for _ in range(POLISHES):
        least, owners = points.nearest(chosen)
        order, better = np.lexsort((least, owners)), chosen.copy()
        clusters = np.split(order, np.cumsum(np.bincount(owners, minlength=len(chosen)))[:-1])
        for place, (own, members) in enumerate(zip(chosen, clusters, strict=True)):
            alike = (classes[members] == classes[own]) & (costs[members] == costs[own])
            if not fixed[own] and alike.any():
                tried = members[alike][:TRIED_MEDOIDS]
                sample = members[:: len(members) // RATING_ROWS + 1]
                totals = points.between(tried, sample) @ points.weights[sample]
                better[place] = tried[totals.argmin()]
        if (better == chosen).all():
            break
        chosen = np.unique(better)
    return chosen
