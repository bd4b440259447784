"""The objectives that rate a choice of rows, and the order of the chosen ones."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from subsetsel.distances.neighbours import nearest_points
from subsetsel.distances.point_set import PointSet
from subsetsel.model.front import ParetoFront, chain_of, expand_front
from subsetsel.objectives.base import Objective
from subsetsel.objectives.diversity import Diversity
from subsetsel.objectives.feature_based import FeatureBased
from subsetsel.objectives.sites.facility_location import FacilityLocation
from subsetsel.objectives.sites.p_median import PMedian
from subsetsel.selectors.greedy import GreedySelector

MAX_DIVERSE = 5000  # Rows among which the most diverse are sought.
RANKING_PAIRS = 2_000_000  # The ranking goes by a sample of the rows that makes so many.


def linked(points: PointSet, count: int) -> FacilityLocation:
    n = points.X.shape[0]
    distances, neighbours = nearest_points(points.metric, points.X, points.X, min(count, n))
    similarities = ((distances.max() or 1.0) - distances) * points.weights[:, None]
    starts = np.arange(n + 1) * neighbours.shape[1]
    # Column j lists the rows that may stand for row j.
    return FacilityLocation(
        sparse.csc_array((similarities.ravel(), neighbours.ravel(), starts), (n, n))
    )


def diverse(points: PointSet, among: np.ndarray) -> Diversity:
    distances = points.between(among, among)
    return Diversity((distances + distances.T) / 2)


def features(points: PointSet, among: Any = slice(None)) -> FeatureBased:
    weights = points.weights[among]
    return FeatureBased(
        points.X[among] if (weights == 1).all() else sparse.diags_array(weights) @ points.X[among]
    )


def _outlying(points: PointSet, classes: np.ndarray, include: np.ndarray) -> np.ndarray:
    """Return the rows that a diverse subset likely comes from: each class's farthest."""
    rows = np.arange(len(classes))
    if len(rows) <= MAX_DIVERSE:
        return rows
    far = points.between(rows[:: len(rows) // 64], rows).sum(axis=0)
    order = np.lexsort((-far, classes))
    places = np.empty(len(rows))
    places[order] = rows - np.searchsorted(classes[order], classes[order])
    return np.union1d(np.argsort(places, kind="stable")[:MAX_DIVERSE], np.flatnonzero(include))


def diverse_front(
    points: PointSet, optimizer: Any, given: dict[str, Any], classes: np.ndarray
) -> ParetoFront:
    among = _outlying(points, classes, given["include"])
    given = given | {name: given[name][among] for name in ("cost", "include")}
    if "quota" in given:
        given["quota"] = replace(given["quota"], groups=classes[among])
    front = optimizer.fit(diverse(points, among), **given).pareto_front_
    front = expand_front(front, list(among[:, None]), np.arange(len(classes)))
    if len(among) < len(classes):
        front.upper_bounds = np.full(len(front), np.inf)
    return front


def ranking(points: PointSet, chosen: np.ndarray, objective: str) -> np.ndarray:
    """Return the chosen rows in the order in which greedy would take them."""
    if not len(chosen):
        return chosen
    own: Objective
    if objective == "representative":
        n = len(points.weights)
        sample = np.arange(0, n, n * len(chosen) // RANKING_PAIRS + 1)
        own = PMedian(points.between(chosen, sample), weights=points.weights[sample])
    else:
        own = diverse(points, chosen) if objective == "diverse" else features(points, chosen)
    taken = chain_of(GreedySelector(len(chosen)).fit(own).pareto_front_)[1]
    return chosen[list(dict.fromkeys([*taken.tolist(), *range(len(chosen))]))]
