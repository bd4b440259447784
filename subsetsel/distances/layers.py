"""Sites and clients as `from_points` gets them: plain tables, or layers with a coordinate system.

geopandas is never imported here, and pyproj only for a layer that has a system.
"""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from subsetsel._utils.checks import column_names, preview
from subsetsel.distances.points import LATITUDE, LONGITUDE, as_points, paired_points
from subsetsel.distances.shapes import TOO_DEEP, point_of

MAX_DISTORTION = 0.01  # Great circles on a sphere err by up to 0.6% themselves.
DEGREES = "OGC:CRS84"


class MapLayout(NamedTuple):
    """Where to draw sites and clients, east first."""

    sites: np.ndarray
    clients: np.ndarray
    on_earth: bool = False  # Then they are degrees.
    unit: str = ""  # Of the objective's distances.
    kilometres: float = 1.0  # In that unit, on earth.
    radius: float | None = None
    circles: bool = True  # Whether what lies within the radius is a disc.


class _Layer(NamedTuple):
    points: np.ndarray
    crs: Any


def located(
    sites: Any, clients: Any, metric: Any, radius: float | None = None
) -> tuple[Any, Any, Any, MapLayout | None]:
    """Return both tables as their metric takes them, that metric, and a layout if they have one."""
    layout = None
    if _is_layer(sites) or _is_layer(clients):
        sites, clients, metric, layout = _measured(sites, clients, metric)
    names = column_names(sites)
    sites, clients = paired_points(sites, clients, metric)
    if layout := layout or _plain_layout(sites, clients, metric, names):
        circles = metric in ("euclidean", "l2", "earth_km", "haversine")
        layout = layout._replace(radius=radius, circles=circles)
    return sites, clients, metric, layout


def labels_of(points: Any) -> pd.Index | None:
    return points.index if isinstance(points, pd.DataFrame) or _is_layer(points) else None


def _plain_layout(sites: Any, clients: Any, metric: Any, names: Any) -> MapLayout | None:
    if metric == "earth_km":
        degrees = [
            np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).T
            for x, y, z in (sites.T, clients.T)
        ]
        return MapLayout(degrees[0], degrees[1], True, "km")
    if (
        metric == "precomputed"
        or sites.shape[1] != 2
        or any(map(sparse.issparse, (sites, clients)))
    ):
        return None
    if metric == "haversine":
        return MapLayout(
            np.degrees(sites[:, ::-1]), np.degrees(clients[:, ::-1]), True, "rad", 6371
        )
    first = "" if names is None else str(names[0]).lower()
    order = [1, 0] if first in ("y", "northing") or LATITUDE.fullmatch(first) else [0, 1]
    return MapLayout(sites[:, order], clients[:, order])


def _is_layer(points: Any) -> bool:
    if isinstance(points, pd.DataFrame):
        return any(kind.name == "geometry" for kind in points.dtypes)
    return isinstance(points, pd.Series) and points.dtype.name == "geometry"


def _layer(name: str, given: Any) -> _Layer:
    if not _is_layer(given):
        names = column_names(given)
        found = [
            [own for own in ([] if names is None else names) if kind.fullmatch(str(own).strip())]
            for kind in (LONGITUDE, LATITUDE)
        ]
        if list(map(len, found)) != [1, 1]:
            raise ValueError(
                f"{name} has no geometry, so its coordinates cannot be matched with the other's. "
                'Give a GeoDataFrame too, or a table with the columns "lat" and "lon".'
            )
        from pyproj import CRS

        return _Layer(as_points(given[[*found[0], *found[1]]], "euclidean"), CRS(DEGREES))
    try:
        shapes = given.geometry
        crs = shapes.crs
    except AttributeError:
        raise ValueError(
            f"{name} has no active geometry. Pass geopandas.GeoDataFrame({name}, geometry=...)."
        ) from None
    if not len(shapes):
        raise ValueError(f"{name} has no rows. Give at least one place.")
    points = shape_points(shapes, lambda row: f"{name} {preview(shapes.index[[row]])}")
    if (empty := ~np.isfinite(points).all(axis=1)).any():
        raise ValueError(
            f"{name} has a missing or empty geometry for {preview(shapes.index[empty])}. Fill it "
            f"in, or drop it, as with {name}[~({name}.geometry.isna() | {name}.is_empty)]."
        )
    return _Layer(points, crs)


def shape_points(shapes: Any, name_of: Any) -> np.ndarray:
    """Return a point for each shape of a GeoSeries, and NaN for an empty one."""
    points = np.full((len(shapes), 2), np.nan)
    filled = ~(shapes.isna() | shapes.is_empty).to_numpy()
    plain = filled & (shapes.geom_type == "Point").to_numpy(dtype=bool, na_value=False)
    points[plain] = np.column_stack([shapes[plain].x, shapes[plain].y])
    degrees = shapes.crs is not None and shapes.crs.is_geographic
    for row, shape in zip(np.flatnonzero(filled & ~plain), shapes[filled & ~plain], strict=True):
        try:
            points[row] = point_of(shape.__geo_interface__, degrees=degrees) or np.nan
        except RecursionError:
            raise ValueError(f"{name_of(row)} {TOO_DEEP}") from None
        except ValueError as error:
            raise ValueError(f"{name_of(row)} {error}") from None
    return points


def in_degrees(points: np.ndarray, crs: Any) -> np.ndarray:
    """Return longitudes and latitudes. The message of a ValueError continues the layer's name."""
    if not (crs.is_geographic or crs.is_projected):
        raise ValueError(f"is in {crs.name}, which is no map of the earth. Export it in WGS 84.")
    degrees = moved(points, crs, DEGREES)
    if not (sound := (abs(degrees) <= [360, 90]).all(axis=1)).all():
        east, north = points[sound.argmin()]
        raise ValueError(
            f"is said to be in {crs.name}, where ({east:.10g}, {north:.10g}) is not on earth. "
            "Set the right coordinate system, and check that x is east and y is north."
        )
    return degrees


def look_like_degrees(points: np.ndarray) -> bool:
    return bool((abs(points) <= [360, 90]).all() and (points % 1).any())


def moved(points: np.ndarray, source: Any, target: Any) -> np.ndarray:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        transformer = Transformer.from_crs(source, target, always_xy=True)
    except ProjError as error:
        raise ValueError(f"cannot be put on earth ({error}). Export it in WGS 84.") from None
    return np.column_stack(transformer.transform(*points.T.tolist()))


def _measured(sites: Any, clients: Any, metric: Any) -> tuple[Any, Any, Any, MapLayout | None]:
    layers = {"sites": _layer("sites", sites), "demand": _layer("demand", clients)}
    (ours, own_crs), (theirs, crs) = layers.values()
    if metric in ("haversine", "precomputed"):
        raise ValueError(f'metric="{metric}" takes no geometries. Leave the metric out.')
    if (own_crs is None) != (crs is None):
        name = "demand" if crs is None else "sites"
        raise ValueError(
            f"{name} has no coordinate system, but the other has one. Say which it is in, as "
            f"with {name}.set_crs(4326) for degrees."
        )
    if crs is None and metric == "earth_km":
        return ours[:, ::-1], theirs[:, ::-1], metric, None
    if crs is None or (crs.is_engineering and crs == own_crs and metric != "earth_km"):
        if crs is None and look_like_degrees(np.vstack([ours, theirs])):
            _warn(
                "The geometries have no coordinate system and are read as a flat plane, but look "
                "like degrees. If they are, call set_crs(4326) on them."
            )
        return ours, theirs, metric, None

    degrees = []
    for name, layer in layers.items():
        try:
            degrees.append(in_degrees(*layer))
        except ValueError as error:
            raise ValueError(f"{name} {error}") from None
    units = {_unit(own_crs), _unit(crs)}
    if metric == "earth_km" or len(units) > 1 or crs.is_geographic:
        if metric not in ("euclidean", "earth_km"):
            raise ValueError(
                f"metric={metric!r} needs a flat plane. Leave it out for great circles, or put "
                "both layers in one projected system, as with to_crs(demand.estimate_utm_crs())."
            )
        if len(units) > 1 and metric != "earth_km":
            _warn(
                f"sites is in {own_crs.name} and demand in {crs.name}, so distances and a radius "
                'are in kilometres, along great circles. Pass metric="earth_km" to confirm that.'
            )
        return degrees[0][:, ::-1], degrees[1][:, ::-1], "earth_km", None
    unit, metres = units.pop()
    plane = np.vstack([ours if own_crs == crs else moved(ours, own_crs, crs), theirs])
    plane = _true_plane(plane, np.vstack(degrees), crs, metres)
    if metres != 1:
        _warn(
            f"Distances and a radius are in the unit of {crs.name}, which is the {unit}. "
            'Pass metric="earth_km" for kilometres.'
        )
    unit = "m" if metres == 1 else "ft" if "foot" in unit.lower() else unit
    layout = MapLayout(degrees[0], degrees[1], True, unit, metres / 1000)
    return plane[: len(ours)], plane[len(ours) :], metric, layout


def _unit(crs: Any) -> tuple[str, float]:
    axis = crs.axis_info[0]
    if crs.is_geographic:
        return "km", 0.0
    return (
        ("metre", 1.0)
        if axis.unit_conversion_factor == 1
        else (axis.unit_name, axis.unit_conversion_factor)
    )


def _true_plane(points: np.ndarray, degrees: np.ndarray, crs: Any, metres: float) -> np.ndarray:
    """Return the points as they are, or on a plane of the same unit that keeps their distances."""
    if (distortion := _distortion(points, degrees, metres)) <= MAX_DISTORTION:
        return points
    east, north = np.radians(degrees).T
    middle = np.degrees(np.arctan2(np.sin(east).sum(), np.cos(east).sum()))
    height = np.degrees(north.min() + north.max()) / 2
    local = f"+proj=aeqd +lon_0={middle:.9f} +lat_0={height:.9f} +datum=WGS84"
    points = moved(degrees, DEGREES, local) / metres
    if not _distortion(points, degrees, metres) <= MAX_DISTORTION:
        raise ValueError(
            f"{crs.name} distorts the distances between these places by up to {distortion:.1%}, "
            'and they are too far apart for a flat map. Pass metric="earth_km" for great circles '
            "in kilometres."
        )
    return points


def _distortion(points: np.ndarray, degrees: np.ndarray, metres: float) -> float:
    """Return the greatest relative error among the outermost points and a sample of the others."""
    from pyproj import Geod

    spread = np.linspace(0, len(points) - 1, 100).astype(int)
    ends = [pick(table, axis=0) for table in (points, degrees) for pick in (np.argmin, np.argmax)]
    rows = np.unique(np.concatenate([spread, *ends]))
    one, other = (rows[side] for side in np.triu_indices(len(rows), 1))
    true = np.array(
        Geod(ellps="WGS84").inv(*degrees[one].T.tolist(), *degrees[other].T.tolist())[2]
    )
    flat = np.hypot(*(points[one] - points[other]).T) * metres
    return float(abs(flat[true > 1] / true[true > 1] - 1).max(initial=0))


def _warn(message: str) -> None:
    warnings.warn(message, UserWarning, stacklevel=5)
