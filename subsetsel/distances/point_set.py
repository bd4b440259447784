"""The rows of one table as weighted points, any of which may stand for the others."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from subsetsel._utils.checks import preview
from subsetsel.distances.metrics import BLOCK, Metric
from subsetsel.distances.neighbours import nearest_points
from subsetsel.distances.products import pair_distances, prepared, product
from subsetsel.distances.sources import (
    ClassDistances,
    Distances,
    MatrixDistances,
    PointDistances,
    between_points,
    checked_distances,
    on_demand,
)


class PointSet:
    def __init__(self, X: Any, weights: np.ndarray, metric: Any, params: Any) -> None:
        self.X, self.weights, self.metric = X, weights, Metric(metric, X, params=params)
        if metric == "nan_euclidean":
            self.metric.unshared = _farthest(X)
        self._last: tuple[bytes, tuple[np.ndarray, np.ndarray]] | None = None

    def part(self, rows: np.ndarray) -> "PointSet":
        """Return some of the rows, given in order, measured as they are here."""
        if len(rows) == len(self.weights):
            return self
        X = self.X[rows][:, rows] if self.metric.metric == "precomputed" else self.X[rows]
        part = PointSet(X, self.weights[rows], self.metric.metric, self.metric.params)
        part.metric = self.metric
        return part

    @cached_property
    def on_demand(self) -> PointDistances | MatrixDistances:
        """All distances, of which none is kept unless they were given."""
        if self.metric.metric != "precomputed":
            return on_demand(self.X, self.X, self.metric)
        distances = checked_distances(self.metric.between(self.X, None).T)
        assert isinstance(distances, MatrixDistances)
        return distances

    def between(self, chosen: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Return the distances from possible representatives to other rows."""
        if self.metric.metric == "precomputed":
            return self.metric.between(self.X[others][:, chosen], None).T
        return self.metric.between(self.X[chosen], self.X[others])

    def nearest(self, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self._last is None or self._last[0] != chosen.tobytes():
            self._last = chosen.tobytes(), nearest_of(self.X, self.metric, chosen, self.X[chosen])
        return self._last[1]

    def distances(self, classes: np.ndarray) -> tuple[Distances, float]:
        """Return all distances, and the amount that is added to those between two classes.

        That is the largest distance, or a guess at it where they are too many to keep.
        """
        if self.metric.metric == "precomputed":
            distances = checked_distances(self.metric.between(self.X, None).T)
        else:
            distances = between_points(self.X, self.X, self.metric, copy=False)
        if isinstance(distances, PointDistances):
            largest = 2 * float(distances.block(slice(8)).max())
            distances = ClassDistances(distances, classes, largest) if classes.any() else distances
        else:
            assert isinstance(distances, MatrixDistances)
            largest = float(distances.matrix.max()) or 1.0
            if classes.any():
                distances.matrix[classes[:, None] != classes] += largest
        return distances, largest


def nearest_of(
    X: Any, metric: Metric, chosen: np.ndarray, points: Any
) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's least distance to the chosen `points`, and that one's place among them."""
    if not len(chosen):
        return np.full(X.shape[0], np.inf), np.full(X.shape[0], -1)
    if X.shape[0] * len(chosen) > BLOCK and X.dtype == np.float32 and not metric.params:
        return _nearest_in_single(X, metric.metric, points.astype(np.float32))
    X = X[:, chosen] if metric.metric == "precomputed" else X
    least, places = nearest_points(metric, X, points, 1)
    return least[:, 0], places[:, 0].astype(np.intp)


def _nearest_in_single(
    X: np.ndarray, kind: str, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Find the nearest point in float32, and measure the distance to it in float64."""
    least, places = np.empty(len(X)), np.empty(len(X), dtype=np.intp)
    size = max(BLOCK // 2 // max(points.shape), 256)
    for start in range(0, len(X), size):
        rows = slice(start, start + size)
        places[rows] = product(*prepared(X[rows], points, kind), kind).argmin(axis=1)
        least[rows] = pair_distances(X[rows], points[places[rows]], kind)
    return least, places


def _farthest(X: Any) -> float:
    """Return a distance by "nan_euclidean" that no two rows reach."""
    if sparse.issparse(X):
        raise ValueError('metric="nan_euclidean" needs a dense X. Pass X.toarray().')
    if (empty := np.isnan(X).all(axis=1)).any():
        raise ValueError(
            f"X holds only NaN in the row at position {preview(np.flatnonzero(empty))}. Drop it."
        )
    return float(np.sqrt(X.shape[1] + 1) * np.nanmax(np.fmax.reduce(X) - np.fmin.reduce(X)))
