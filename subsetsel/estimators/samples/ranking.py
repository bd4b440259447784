"""The order of the chosen rows: that in which greedy would take them."""

import heapq

import numpy as np

from subsetsel.distances.point_set import PointSet
from subsetsel.estimators.samples.objectives import diverse, features
from subsetsel.model.front import chain_of
from subsetsel.selectors.greedy import GreedySelector

RANKING_PAIRS = 2_000_000  # The ranking goes by a sample of the rows that makes so many.


def ranking(points: PointSet, chosen: np.ndarray, objective: str) -> np.ndarray:
    if len(chosen) < 2:
        return chosen
    if objective == "representative":
        return nearest_first(points, chosen, chosen[:0])
    if objective == "radius":
        return _farthest_first(points, chosen)
    own = diverse(points, chosen) if objective == "diverse" else features(points, chosen)
    taken = chain_of(GreedySelector(len(chosen)).fit(own).pareto_front_)[1]
    return chosen[list(dict.fromkeys([*taken.tolist(), *range(len(chosen))]))]


def nearest_first(points: PointSet, chosen: np.ndarray, head: np.ndarray) -> np.ndarray:
    """Return `head`, and then each time the chosen row that saves the most distance."""
    sample = np.flatnonzero(points.weights)
    sample = sample[:: len(sample) * len(chosen) // RANKING_PAIRS + 1]
    table = points.between(chosen, sample) * points.weights[sample]
    order = np.flatnonzero(np.isin(chosen, head)).tolist() or [int(table.sum(axis=1).argmin())]
    least = table[order].min(axis=0)
    waiting = [(-np.inf, place) for place in np.setdiff1d(np.arange(len(chosen)), order).tolist()]
    while waiting:
        place = heapq.heappop(waiting)[1]
        entry = float(np.minimum(table[place] - least, 0).sum()), place
        if waiting and entry > waiting[0]:
            heapq.heappush(waiting, entry)
        else:
            order.append(place)
            least = np.minimum(least, table[place])
    return chosen[order]


def _farthest_first(points: PointSet, chosen: np.ndarray) -> np.ndarray:
    """Return the most central chosen row, and then each time the farthest from those before."""
    table = points.between(chosen, chosen)
    order, least = [int(table.max(axis=1).argmin())], np.full(len(chosen), np.inf)
    while len(order) < len(chosen):
        least = np.minimum(least, table[order[-1]])
        least[order[-1]] = -1
        order.append(int(least.argmax()))
    return chosen[order]
