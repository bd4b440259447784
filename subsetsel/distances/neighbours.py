"""The points near other points: by a search tree, or else a block of distances at a time."""

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.neighbors import BallTree, KDTree

from subsetsel.distances.metrics import EARTH_KM, Metric

TREE_DIMENSIONS = 12  # Above this, a tree looks at nearly all points anyway.
ON_THE_EDGE = 1e-12  # A point that is meant to lie on a circle may be rounded to outside it.


def search_tree(metric: Metric, points: Any) -> Any:
    """Return a search tree of the points, or None where comparing all pairs is the way."""
    if sparse.issparse(points) or points.shape[1] > TREE_DIMENSIONS or callable(metric.metric):
        return None
    for kind in (KDTree, BallTree):
        if metric.metric in kind.valid_metrics:
            return kind(points, metric=metric.metric, **metric.params)
    return None


def within(metric: Metric, one: Any, other: Any, radius: float) -> sparse.csr_array:
    """Return which rows of `other` are within `radius` of each row of `one`."""
    if metric.metric == "earth_km":
        chord = 2 * np.sin(min(radius / EARTH_KM, np.pi) / 2) + 1e-15
        return within(Metric("euclidean"), one, other, chord)
    radius *= 1 + ON_THE_EDGE
    tree = None if sparse.issparse(one) else search_tree(metric, other)
    if tree is None:
        parts = [sparse.csr_array(block <= radius) for block in metric.blocks(one, other)]
        return sparse.csr_array(sparse.vstack(parts))
    found = tree.query_radius(one, radius)
    starts = np.cumsum([0, *map(len, found)])
    stored = np.ones(starts[-1], dtype=bool), np.concatenate(found), starts
    near = sparse.csr_array(stored, shape=(len(one), len(other)))
    near.sort_indices()
    return near


def nearest_points(
    metric: Metric, one: Any, other: Any, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the distances and the positions of the `count` nearest rows of `other`."""
    tree = None if sparse.issparse(one) else search_tree(metric, other)
    if tree is not None:
        return tree.query(one, count)
    parts = []
    for block in metric.blocks(one, other):
        order = (
            np.argpartition(block, count - 1, axis=1)
            if count > 1
            else block.argmin(axis=1)[:, None]
        )
        places = order[:, :count].copy()
        parts.append((np.take_along_axis(block, places, axis=1), places))
    distances, places = zip(*parts, strict=True)
    return np.vstack(distances), np.vstack(places)
