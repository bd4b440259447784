"""Distances between points, to full precision and a block at a time.

scikit-learn gets Euclidean distances from inner products, which is quick but cancels where points
are near each other and far from the origin. Here such pairs are computed again, directly.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.metrics import DistanceMetric, pairwise_distances
from sklearn.utils.extmath import row_norms, safe_sparse_dot

from subsetsel._utils.memory import check_fits

BLOCK = 1 << 21  # Distances at a time.
FEW_DIMENSIONS = 6  # Up to this, differences are as quick as inner products.
EARTH_KM = 6371.0088  # The mean radius.
EUCLIDEAN = ("euclidean", "l2", "minkowski", "p", "sqeuclidean")
# A squared distance this small beside the squared lengths has fewer than ten sound digits.
CANCELLED = 1e-5


class Metric:
    """One way to measure. What it needs to know of the data comes from all of `tables`."""

    unshared = np.nan  # By "nan_euclidean", between points that have no coordinate in common.

    def __init__(self, metric: Any, *tables: Any, params: dict[str, Any] | None = None) -> None:
        self.metric, self.params = metric, dict(params or {})
        if metric in EUCLIDEAN and self.params in ({}, {"p": 2}):
            self.metric, self.params = "sqeuclidean" if metric == "sqeuclidean" else "euclidean", {}
        elif metric == "seuclidean" and not self.params:
            variances = np.vstack(tables, dtype=np.float64).var(axis=0, ddof=1)
            self.params = {"V": np.where(variances > 0, variances, 1.0)}
        elif metric == "mahalanobis" and not self.params:
            self.params = {
                "VI": np.linalg.pinv(np.atleast_2d(np.cov(np.vstack(tables, dtype=np.float64).T)))
            }

    def between(self, one: Any, other: Any, norms: np.ndarray | None = None) -> np.ndarray:
        """Return the distance from each row of `one` to each row of `other`.

        `norms` are the squared lengths of `other`, and spare many calls their preparation.
        """
        if self.metric == "precomputed":
            if sparse.issparse(one):
                check_fits('metric="precomputed"', one.shape, 2, "Pass the points and a metric.")
            return one.toarray() if sparse.issparse(one) else one
        one, other = in_double(one), in_double(other)
        if self.metric == "earth_km":
            halves = np.minimum(cdist(one / 2, other / 2), 1)
            return np.multiply(np.arcsin(halves, out=halves), 2 * EARTH_KM, out=halves)
        if self.metric in ("euclidean", "sqeuclidean"):
            if one.shape[1] <= FEW_DIMENSIONS and not (
                sparse.issparse(one) or sparse.issparse(other)
            ):
                return cdist(one, other, self.metric)
            squares = _squares(one, other, norms)
            return np.sqrt(squares, out=squares) if self.metric == "euclidean" else squares
        if self.metric == "nan_euclidean":
            if "missing_values" not in self.params:
                centre = np.nan_to_num(pd.DataFrame(other).median().to_numpy())
                one, other = one - centre, other - centre
            distances = pairwise_distances(one, other, metric=self.metric, **self.params)
            return np.where(np.isnan(distances), self.unshared, distances)
        if self.metric in ("infinity", "pyfunc"):  # Only the neighbours' module knows these names.
            return DistanceMetric.get_metric(self.metric, **self.params).pairwise(one, other)
        return pairwise_distances(one, other, metric=self.metric, **self.params)

    def noise(self, kind: Any) -> float:
        """Return the most that rounding in this type of float leaves between a row and its copy."""
        return 16 * float(np.finfo(kind).eps) if self.metric == "cosine" else 0.0

    def blocks(self, one: Any, other: Any) -> Iterator[np.ndarray]:
        """Yield `between` for some rows of `one` at a time."""
        size = max(BLOCK // other.shape[0], 16)
        for start in range(0, one.shape[0], size):
            yield self.between(one[start : start + size], other)


def in_double(table: Any) -> Any:
    return table.astype(np.float64) if table.dtype == np.float32 else table


def _squares(one: Any, other: Any, norms: np.ndarray | None = None) -> np.ndarray:
    left, right = one, other
    if norms is None and not (sparse.issparse(one) or sparse.issparse(other)):
        centre = np.median(other[:: len(other) // 100 + 1], axis=0)
        left, right = one - centre, other - centre
    lengths = row_norms(left, squared=True)[:, None]
    squares = safe_sparse_dot(-2 * left, right.T, dense_output=True)
    squares += lengths
    squares += row_norms(right, squared=True) if norms is None else norms
    # Two points that are near each other have about the same length.
    rows, columns = np.nonzero(squares <= 2 * CANCELLED * lengths)
    size = max(BLOCK // one.shape[1], 1)
    for start in range(0, len(rows), size):
        pairs = rows[start : start + size], columns[start : start + size]
        differences = one[pairs[0]] - other[pairs[1]]
        if not sparse.issparse(differences):
            differences = np.asarray(differences)
        squares[pairs] = row_norms(differences, squared=True)
    return squares
