"""The front of the rows that are nearest to all others."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from subsetsel.distances.metrics import BLOCK
from subsetsel.distances.point_set import PointSet
from subsetsel.estimators.samples.medoids import Medoids
from subsetsel.estimators.samples.pace import Pace
from subsetsel.estimators.samples.ranking import nearest_first
from subsetsel.estimators.samples.strata import shares_of
from subsetsel.model.front import ParetoFront, chain_of, front_of, merge_fronts
from subsetsel.model.ticks import tolerance
from subsetsel.objectives.sites.p_median import PMedian
from subsetsel.selectors.inputs import make_seeds

MAX_DENSE = 2500  # Rows up to which all pairs are searched, and values are similarities.
BRIEF_ROWS, SWEEPS = 500, 20  # From so many rows on, the default search has so many steps per row.


def representative_front(
    points: PointSet,
    optimizer: Any,
    given: dict[str, Any],
    classes: np.ndarray,
    pace: Pace,
    *,
    default: bool,
) -> ParetoFront:
    """`default` says that the user gave no optimizer."""
    weights, costs, include, n = points.weights, given["cost"], given["include"], len(classes)
    size, forced = int(min(optimizer.budget, n)), include.any()
    may_be_empty = not forced and "quota" not in given
    if not forced and costs.min() > optimizer.budget:
        return front_of([np.empty(0, dtype=np.intp)], [0], [0], np.arange(n))
    if n > MAX_DENSE and default and costs.min() == costs.max() > 0:
        size = int(min(optimizer.budget * (1 + tolerance(1)) / costs[0], n))
        shares, seed = shares_of(given, size), make_seeds(optimizer.random_state, 1)[0]
        if (np.bincount(classes, include) <= shares).all() and shares.sum() <= size:
            parts = []
            searches = _medoids(points, given, classes, seed, pace)
            for share, (rows, search) in zip(shares, searches, strict=True):
                parts.append(
                    rows[search.improved(search.drawn(np.flatnonzero(include[rows]), share))]
                )
            return _nested_front(points, np.sort(np.concatenate(parts)), given, classes)
    distances, largest = points.distances(classes)
    objective = PMedian(distances, weights=None if (weights == 1).all() else weights)
    if default and n >= BRIEF_ROWS:
        optimizer.set_params(max_evaluations=min(SWEEPS, 10 + size // 2) * n + 20 * size)
    front = optimizer.fit(objective, **given).pareto_front_
    if n <= MAX_DENSE:
        return _as_similarities(front, largest * weights.sum(), may_be_empty)
    if optimizer.upper_bound_ < np.inf:  # Every row was searched.
        return front
    chosen, seed = front[-1].subset, make_seeds(optimizer.random_state, 1)[0]
    searches = _medoids(points, given, classes, seed, pace)
    parts = [rows[each.improved(np.flatnonzero(np.isin(rows, chosen)))] for rows, each in searches]
    better = np.sort(np.concatenate(parts))
    last = front_of([better], front.costs[-1:], [objective(better)], np.arange(n))
    return merge_fronts([front, last])


def _as_similarities(front: ParetoFront, shift: float, may_be_empty: bool) -> ParetoFront:
    """Raise the values by `shift`. The empty subset is then worth 0, and has its place."""
    start = np.zeros(int(front.costs[0] > 0 and may_be_empty), dtype=int)
    offsets, flips, labels = chain_of(front)
    costs, values = np.append(start, front.costs), np.append(start, front.values + shift)
    shifted = ParetoFront(costs, values, np.append(start, offsets), flips, labels)
    last = np.searchsorted(costs, np.append(shifted.costs[1:], np.inf)) - 1
    shifted.upper_bounds = np.append(start, front.upper_bounds + shift)[last]
    return shifted


def _medoids(
    points: PointSet, given: dict[str, Any], classes: np.ndarray, seed: int, pace: Pace
) -> Iterator[tuple[np.ndarray, Medoids]]:
    """Yield each class's rows and their search. Rows swap only with those of their cost."""
    kinds = np.where(given["include"], -1, np.unique(given["cost"], return_inverse=True)[1])
    rng, order = np.random.default_rng(seed), np.argsort(classes, kind="stable")
    for rows in np.split(order, np.cumsum(np.bincount(classes))[:-1]):
        yield rows, Medoids(points.on_demand, rows, points.weights[rows], kinds[rows], rng, pace)


def _nested_front(
    points: PointSet, chosen: np.ndarray, given: dict[str, Any], classes: np.ndarray
) -> ParetoFront:
    """Return the front that adds the chosen rows one by one to those that it must hold."""
    head = np.flatnonzero(given["include"])
    order = nearest_first(points, chosen, head)
    if "quota" in given:
        head = np.union1d(head, order[np.unique(classes[order], return_index=True)[1]])
        order = nearest_first(points, chosen, head)
    totals, size = np.zeros(len(order)), max(BLOCK // 2 // len(order), 256)
    for start in range(0, len(classes), size):
        rows = slice(start, start + size)
        block = points.on_demand.block(order, rows)
        if classes.any():
            block[classes[order][:, None] != classes[rows]] = np.inf
        for place in range(max(len(head), 1) - 1, len(order)):
            low = 0 if place < max(len(head), 1) else place - 1
            block[place] = block[low : place + 1].min(axis=0)
            totals[place] += block[place] @ points.weights[rows]
    if not classes.any():  # The last is made exact, and the others keep their lead over it.
        totals += points.nearest(chosen)[0] @ points.weights - totals[-1]
    sizes = np.arange(max(len(head), 1), len(order) + 1)
    costs = np.arange(1, len(order) + 1) * given["cost"][0]
    chain = np.append(0, sizes), order.astype(np.int32), np.arange(len(classes))
    return ParetoFront(costs[sizes - 1], -totals[sizes - 1], *chain)
