"""The rows of one table as weighted points, any of which may stand for the others."""

from typing import Any

import numpy as np
from scipy import sparse

from subsetsel._utils.checks import preview
from subsetsel.distances.metrics import Metric
from subsetsel.distances.neighbours import nearest_points
from subsetsel.distances.sources import (
    ClassDistances,
    Distances,
    MatrixDistances,
    PointDistances,
    between_points,
    checked_distances,
)


class PointSet:
    def __init__(self, X: Any, weights: np.ndarray, metric: Any, params: Any) -> None:
        self.X, self.weights, self.metric = X, weights, Metric(metric, X, params=params)
        if metric == "nan_euclidean":
            self.metric.unshared = _farthest(X)

    def between(self, chosen: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Return the distances from possible representatives to other rows."""
        if self.metric.metric == "precomputed":
            return self.metric.between(self.X[others][:, chosen], None).T
        return self.metric.between(self.X[chosen], self.X[others])

    def nearest(self, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return nearest_of(self.X, self.metric, chosen, self.X[chosen])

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
    X = X[:, chosen] if metric.metric == "precomputed" else X
    least, places = nearest_points(metric, X, points, 1)
    return least[:, 0], places[:, 0].astype(np.intp)


def _farthest(X: Any) -> float:
    """Return a distance by "nan_euclidean" that no two rows reach."""
    if sparse.issparse(X):
        raise ValueError('metric="nan_euclidean" needs a dense X. Pass X.toarray().')
    if (empty := np.isnan(X).all(axis=1)).any():
        raise ValueError(
            f"X holds only NaN in the row at position {preview(np.flatnonzero(empty))}. Drop it."
        )
    return float(np.sqrt(X.shape[1] + 1) * np.nanmax(np.fmax.reduce(X) - np.fmin.reduce(X)))
