"""Distances between points, to full precision and a block at a time.

scikit-learn gets Euclidean distances from inner products, which is quick but cancels where points
are near each other and far from the origin. Here such pairs are computed again, directly.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.metrics import DistanceMetric, pairwise_distances
from sklearn.neighbors import BallTree, KDTree
from sklearn.utils import check_array
from sklearn.utils.extmath import row_norms, safe_sparse_dot

from subsetsel._utils.checks import (
    as_native,
    column_names,
    naming_columns,
    preview,
    without_rounding,
)
from subsetsel._utils.memory import check_fits

BLOCK = 1 << 21  # Distances at a time.
TREE_DIMENSIONS = 12  # Above this, a tree looks at nearly all points anyway.
FEW_DIMENSIONS = 6  # Up to this, differences are as quick as inner products.
EARTH_KM = 6371.0088  # The mean radius.
LATITUDE = re.compile(r"(.*[\W_])?(lat|latitude)([\W_].*)?", re.I)
LONGITUDE = re.compile(r"(.*[\W_])?(lon|lng|long|longitude)([\W_].*)?", re.I)
EUCLIDEAN = ("euclidean", "l2", "minkowski", "p", "sqeuclidean")
# A squared distance this small beside the squared lengths has fewer than ten sound digits.
CANCELLED = 1e-5
ON_THE_EDGE = 1e-12  # A point that is meant to lie on a circle may be rounded to outside it.


def as_points(points: Any, metric: Any) -> Any:
    if metric == "earth_km":
        return _on_the_globe(points)
    finite = "allow-nan" if metric == "nan_euclidean" else True
    with naming_columns(points, allow_nan=metric == "nan_euclidean"):
        options = {"accept_sparse": "csr", "dtype": np.float64, "ensure_all_finite": finite}
        points = check_array(as_native(points), **options)
    if metric == "haversine" and (points.shape[1] != 2 or (abs(points) > [1.571, 6.284]).any()):
        raise ValueError(
            'metric="haversine" takes latitude and longitude in radians. '
            'Pass numpy.radians(degrees), or use metric="earth_km" for degrees and kilometres.'
        )
    return without_rounding(points) if metric == "precomputed" else points


def _on_the_globe(points: Any) -> np.ndarray:
    """Return degrees of latitude and longitude as vectors of length 1."""
    points = as_native(points)
    if (names := column_names(points)) is not None:
        found = [
            [name for name in names if kind.fullmatch(str(name).strip())]
            for kind in (LATITUDE, LONGITUDE)
        ]
        if list(map(len, found)) == [1, 1]:
            points = points[[*found[0], *found[1]]]
        elif {str(name).lower() for name in names} == {"x", "y"}:
            points = points[sorted(names, key=lambda name: str(name).lower(), reverse=True)]
        elif any(found) or len(names) != 2:
            raise ValueError(
                f'metric="earth_km" cannot tell latitude and longitude among {preview(names, 9)}. '
                'Name one column "lat" and one "lon".'
            )
    degrees = as_points(points, "euclidean")
    if sparse.issparse(degrees) or degrees.shape[1] != 2 or (abs(degrees) > [90, 360]).any():
        raise ValueError(
            'metric="earth_km" takes two columns of degrees: latitude, from -90 to 90, and then '
            "longitude. Check their order, and that they are no map coordinates."
        )
    north, east = np.radians(degrees).T
    return np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )


def paired_points(sites: Any, clients: Any, metric: Any) -> tuple[Any, Any]:
    """Return two tables of coordinates as arrays. Columns of the same names are matched."""
    ours, theirs = column_names(sites), column_names(clients)
    if ours is not None and theirs is not None and set(ours) == set(theirs):
        clients = as_native(clients)[list(ours)]
    sites, clients = as_points(sites, metric), as_points(clients, metric)
    if sites.shape[1] != clients.shape[1] and metric != "precomputed":
        raise ValueError(
            f"sites has {sites.shape[1]} columns, but demand has {clients.shape[1]}. "
            "Give both the same coordinates, and nothing else."
        )
    return sites, clients


class Metric:
    """One way to measure. What it needs to know of the data comes from all of `tables`."""

    unshared = np.nan  # By "nan_euclidean", between points that have no coordinate in common.

    def __init__(self, metric: Any, *tables: Any, params: dict[str, Any] | None = None) -> None:
        self.metric, self.params = metric, dict(params or {})
        if metric in EUCLIDEAN and self.params in ({}, {"p": 2}):
            self.metric, self.params = "sqeuclidean" if metric == "sqeuclidean" else "euclidean", {}
        elif metric == "seuclidean" and not self.params:
            variances = np.vstack(tables).var(axis=0, ddof=1)
            self.params = {"V": np.where(variances > 0, variances, 1.0)}
        elif metric == "mahalanobis" and not self.params:
            self.params = {"VI": np.linalg.pinv(np.atleast_2d(np.cov(np.vstack(tables).T)))}

    def between(self, one: Any, other: Any, norms: np.ndarray | None = None) -> np.ndarray:
        """Return the distance from each row of `one` to each row of `other`.

        `norms` are from `centred`, and spare many calls on one large table their preparation.
        """
        if self.metric == "precomputed":
            if sparse.issparse(one):
                check_fits('metric="precomputed"', one.shape, 2, "Pass the points and a metric.")
            return one.toarray() if sparse.issparse(one) else one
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

    def centred(self, one: Any, other: Any) -> tuple[Any, Any, np.ndarray | None]:
        """Return copies of both tables for `between`, and the `norms` of the second."""
        if self.metric not in ("euclidean", "sqeuclidean") or one.shape[1] <= FEW_DIMENSIONS:
            return one.copy(), other.copy(), None
        if sparse.issparse(one) or sparse.issparse(other):
            return one.copy(), other.copy(), row_norms(other, squared=True)
        centre = np.median(other[:: len(other) // 100 + 1], axis=0)
        moved = other - centre
        return moved if one is other else one - centre, moved, row_norms(moved, squared=True)

    def blocks(self, one: Any, other: Any) -> Iterator[np.ndarray]:
        """Yield `between` for some rows of `one` at a time."""
        size = max(BLOCK // other.shape[0], 16)
        for start in range(0, one.shape[0], size):
            yield self.between(one[start : start + size], other)

    def tree(self, points: Any) -> Any:
        """Return a search tree of the points, or None where comparing all pairs is the way."""
        if sparse.issparse(points) or points.shape[1] > TREE_DIMENSIONS or callable(self.metric):
            return None
        for kind in (KDTree, BallTree):
            if self.metric in kind.valid_metrics:
                return kind(points, metric=self.metric, **self.params)
        return None

    def within(self, one: Any, other: Any, radius: float) -> sparse.csr_array:
        """Return which rows of `other` are within `radius` of each row of `one`."""
        if self.metric == "earth_km":
            chord = 2 * np.sin(min(radius / EARTH_KM, np.pi) / 2) + 1e-15
            return Metric("euclidean").within(one, other, chord)
        radius *= 1 + ON_THE_EDGE
        tree = None if sparse.issparse(one) else self.tree(other)
        if tree is None:
            parts = [sparse.csr_array(block <= radius) for block in self.blocks(one, other)]
            return sparse.csr_array(sparse.vstack(parts))
        found = tree.query_radius(one, radius)
        starts = np.cumsum([0, *map(len, found)])
        stored = np.ones(starts[-1], dtype=bool), np.concatenate(found), starts
        near = sparse.csr_array(stored, shape=(len(one), len(other)))
        near.sort_indices()
        return near

    def nearest(self, one: Any, other: Any, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the distances and the positions of the `count` nearest rows of `other`."""
        tree = None if sparse.issparse(one) else self.tree(other)
        if tree is not None:
            return tree.query(one, count)
        parts = []
        for block in self.blocks(one, other):
            order = (
                np.argpartition(block, count - 1, axis=1)
                if count > 1
                else block.argmin(axis=1)[:, None]
            )
            places = order[:, :count].copy()
            parts.append((np.take_along_axis(block, places, axis=1), places))
        distances, places = zip(*parts, strict=True)
        return np.vstack(distances), np.vstack(places)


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
