"""Checking tables of points, and putting them in the form that their metric takes."""

import re
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_array

from subsetsel._utils.checks import (
    as_native,
    column_names,
    naming_columns,
    preview,
    without_rounding,
)

LATITUDE = re.compile(r"(.*[\W_])?(lat|latitude)([\W_].*)?", re.I)
LONGITUDE = re.compile(r"(.*[\W_])?(lon|lng|long|longitude)([\W_].*)?", re.I)


def as_points(points: Any, metric: Any) -> Any:
    if metric == "earth_km":
        return _on_the_globe(points)
    finite = "allow-nan" if metric == "nan_euclidean" else True
    with naming_columns(points, allow_nan=metric == "nan_euclidean"):
        options = {"accept_sparse": "csr", "dtype": np.float64, "ensure_all_finite": finite}
        points = check_array(as_native(points), **options)
    return measurable(points, metric)


def measurable(points: Any, metric: Any) -> Any:
    """Return a checked table of floats, if it also is what the metric takes."""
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
