"""The front of the rows that are farthest apart. Copies come last."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from subsetsel.distances.metrics import BLOCK
from subsetsel.distances.point_set import PointSet
from subsetsel.estimators.samples.filling import extended, left_over
from subsetsel.estimators.samples.objectives import diverse
from subsetsel.model.front import ParetoFront, expand_front

MAX_DIVERSE = 5000  # Rows among which the most diverse are sought.


def diverse_front(
    points: PointSet, optimizer: Any, given: dict[str, Any], classes: np.ndarray
) -> ParetoFront:
    n, costs, include = len(classes), given["cost"], given["include"]
    copies = _copies(points, np.lexsort((costs, ~include))) & ~include
    order = _outlying(points, classes, copies)
    near = np.union1d(order[~copies[order]][:MAX_DIVERSE], np.flatnonzero(include))
    near = near[np.lexsort((costs[near], ~include[near]))]
    copies[near] = _coinciding(points, near) & ~include[near]
    order = order[np.argsort(copies[order], kind="stable")]
    among = _with_the_needed(near[~copies[near]], order, given, classes)
    part = given | {"cost": costs[among], "include": include[among]}
    if "quota" in given:
        part["quota"] = replace(given["quota"], groups=classes[among])
    front = optimizer.fit(diverse(points, among), **part).pareto_front_
    front = expand_front(front, list(among[:, None]), np.arange(n))
    if len(among) < n:
        front.upper_bounds = np.full(len(front), np.inf)
    chosen = front[-1].subset
    money, room = left_over(chosen, optimizer.budget, given, classes)
    order = order[~np.isin(order, chosen)]
    distinct = np.bincount(classes[order], ~copies[order], len(room))
    added = []
    for row in order[costs[order] <= money].tolist():
        if (
            room[classes[row]]
            and costs[row] <= money
            and not (copies[row] and distinct[classes[row]])
        ):
            added.append(row)
            money -= costs[row]
            room[classes[row]] -= 1
            distinct[classes[row]] -= not copies[row]
    if not added:
        return front
    chosen = np.union1d(chosen, added)
    parts = np.array_split(chosen, min(len(chosen) ** 2 // BLOCK + 1, len(chosen)))
    return extended(front, added, costs, sum(points.between(p, chosen).sum() for p in parts) / 2)


def _copies(points: PointSet, order: np.ndarray) -> np.ndarray:
    """Return which rows repeat one that comes earlier in `order`."""
    X = points.X
    if sparse.issparse(X):
        parts = map(slice, X.indptr[:-1], X.indptr[1:])
        keys = [hash((X.indices[part].tobytes(), X.data[part].tobytes())) for part in parts]
    else:
        keys = [hash(row.tobytes()) for row in np.asarray(X)]
    copies = np.ones(len(order), dtype=bool)
    copies[order[np.unique(np.array(keys)[order], return_index=True)[1]]] = False
    return copies


def _coinciding(points: PointSet, rows: np.ndarray) -> np.ndarray:
    """Return which of the rows are at no distance from an earlier one, as multiples by cosine."""
    noise, found = points.metric.noise(np.float64), []
    for start in range(0, len(rows), 256):
        block = points.between(rows[start : start + 256], rows[: start + 256])
        found.append(np.tril(block <= noise, start - 1).any(axis=1))
    return np.concatenate(found)


def _outlying(points: PointSet, classes: np.ndarray, copies: np.ndarray) -> np.ndarray:
    """Return all rows: each class's farthest in turn, and the copies last."""
    rows = np.arange(len(classes))
    probes, parts = rows[:: len(rows) // 64 or 1], np.array_split(rows, len(rows) // 8192 + 1)
    far = np.concatenate([points.between(probes, part).sum(axis=0) for part in parts])
    order = np.lexsort((-far, copies, classes))
    places = np.empty(len(rows))
    places[order] = rows - np.searchsorted(classes[order], classes[order])
    return np.lexsort((places, copies))


def _with_the_needed(
    among: np.ndarray, order: np.ndarray, given: dict[str, Any], classes: np.ndarray
) -> np.ndarray:
    """Add the rows without which some class could not have its least number at the least cost."""
    if "quota" not in given:
        return np.sort(among)
    order = order[np.lexsort((~np.isin(order, among), given["cost"][order], classes[order]))]
    places = np.arange(len(order)) - np.searchsorted(classes[order], classes[order])
    least = np.array(list(given["quota"].at_least.values()))
    return np.union1d(among, order[places < least[classes[order]]])
