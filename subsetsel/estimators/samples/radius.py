"""The front of the rows that leave no row far away."""

from typing import Any

import numpy as np

from subsetsel.distances.point_set import PointSet
from subsetsel.distances.sources import nearest
from subsetsel.estimators.samples.filling import extended, left_over
from subsetsel.model.front import ParetoFront, front_of
from subsetsel.objectives.sites.p_center import PCenter


def radius_front(
    points: PointSet, optimizer: Any, given: dict[str, Any], classes: np.ndarray
) -> ParetoFront:
    """Where fewer rows reach the same radius, the rest of the budget goes to the farthest."""
    costs = given["cost"]
    if not given["include"].any() and costs.min() > optimizer.budget:
        return front_of([np.empty(0, dtype=np.intp)], [0], [0], np.arange(len(costs)))
    distances = points.distances(classes)[0]
    front = optimizer.fit(PCenter(distances), **given).pareto_front_
    chosen, added = front[-1].subset, []
    money, room = left_over(chosen, optimizer.budget, given, classes)
    if costs.min() > money:
        return front
    least, noise = nearest(distances, chosen)[0], points.metric.noise(points.X.dtype)
    offered = ~np.isin(np.arange(len(costs)), chosen)
    while (offered := offered & (costs <= money) & (room[classes] > 0) & (least > noise)).any():
        added.append(row := int(np.where(offered, least, -1).argmax()))
        least = np.minimum(least, nearest(distances, np.array([row]))[0])
        money, offered[row] = money - costs[row], False
        room[classes[row]] -= 1
    return extended(front, added, costs, max(-least.max(), front.values[-1])) if added else front
