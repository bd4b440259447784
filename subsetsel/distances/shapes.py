"""The one point that stands for a shape, which comes as a geometry of GeoJSON."""

import reprlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

Polygon = list[np.ndarray]  # Its outline, and then its holes.
MAX_DEPTH = 32  # Of collections within collections, as in GDAL.
TOO_DEEP = "has collections that are nested too deeply. Give plain points or polygons."


def point_of(shape: Mapping[str, Any] | None, *, degrees: bool) -> tuple[float, float] | None:
    """Return a point of the shape, east first, or None if it is empty.

    That is the centroid of a polygon's largest part, or if that lies outside, the middle of the
    widest stretch at its height. Of several points it is the one nearest to their mean. Lines
    beside either, which clipping leaves, are ignored. The message of a ValueError continues the
    shape's name.
    """
    points, polygons, has_lines = [], [], False
    for kind, coordinates in _parts(shape):
        if kind == "Point":
            points.append(_positions([coordinates])[0])
        elif kind != "Polygon":
            has_lines = True
        else:
            polygons.append([_positions(ring) for ring in coordinates if len(ring)])
    if degrees:
        polygons = [_unbroken(polygon) for polygon in polygons]
    if polygons := [polygon for polygon in polygons if polygon]:
        east, north = _inside(max(polygons, key=lambda polygon: _centroid(polygon)[0]))
        return (east - 360 * round(east / 360) if degrees and abs(east) < 360 else east), north
    if has_lines and not points:
        raise ValueError("is a line, which is no place. Give points or polygons.")
    if len(points) > 1:
        offsets = np.array(points) - points[0]
        offsets[:, 0] -= 360 * np.round(offsets[:, 0] / 360) if degrees else 0
        points = [points[np.hypot(*(offsets - offsets.mean(axis=0)).T).argmin()]]
    return (float(points[0][0]), float(points[0][1])) if points else None


def _parts(shape: Any, depth: int = 0) -> Iterator[tuple[str, Any]]:
    if shape is None:
        return
    if depth > MAX_DEPTH:
        raise ValueError(TOO_DEEP)
    kind = shape.get("type") if isinstance(shape, Mapping) else None
    if kind in ("LineString", "MultiLineString", "LinearRing"):
        yield kind, None
        return
    if kind not in ("Point", "MultiPoint", "Polygon", "MultiPolygon", "GeometryCollection"):
        raise ValueError(
            f"has a geometry of the type {reprlib.repr(kind)}. Give points or polygons."
        )
    members = shape.get("geometries" if kind == "GeometryCollection" else "coordinates")
    if not isinstance(members, list | tuple):
        raise _damaged()
    for member in members if kind.startswith(("Multi", "Geometry")) else [members]:
        if kind == "GeometryCollection":
            yield from _parts(member, depth + 1)
        elif not isinstance(member, list | tuple) or (
            "Polygon" in kind and not all(isinstance(ring, list | tuple) for ring in member)
        ):
            raise _damaged()
        elif len(member):
            yield kind.removeprefix("Multi"), member


def _damaged() -> ValueError:
    return ValueError("has coordinates that are no pairs of finite numbers. Repair or remove it.")


def _positions(positions: Any) -> np.ndarray:
    try:
        array = np.array([position[:2] for position in positions])
    except (TypeError, ValueError, KeyError):
        raise _damaged() from None
    if array.dtype.kind not in "if" or array.shape[1:] != (2,) or not np.isfinite(array).all():
        raise _damaged()
    return array.astype(np.float64)


def _unbroken(polygon: Polygon) -> Polygon:
    """Carry on beyond 180 degrees where an edge jumps across the date line."""
    if not polygon or abs(polygon[0][:, 0]).max() > 180:
        return polygon
    steps = abs(np.diff(polygon[0][:, 0], append=polygon[0][0, 0]))
    jumps = int(((steps > 180) & (steps < 360)).sum())
    if not jumps or jumps % 2:  # An odd number goes round a pole.
        return polygon
    return [np.column_stack([ring[:, 0] % 360, ring[:, 1]]) for ring in polygon]


def _centroid(polygon: Polygon) -> tuple[float, np.ndarray]:
    """Return the area too. Rings may run either way."""
    origin, area, moment = polygon[0][0], 0.0, np.zeros(2)
    for number, ring in enumerate(polygon):
        tails = ring - origin
        heads = np.concatenate([tails[1:], tails[:1]])
        cross = tails[:, 0] * heads[:, 1] - tails[:, 1] * heads[:, 0]
        cross *= np.sign(cross.sum()) * (-0.5 if number else 0.5)
        area, moment = area + float(cross.sum()), moment + cross @ (tails + heads) / 3
    return area, origin + moment / area if area > 0 else origin


def _inside(polygon: Polygon) -> tuple[float, float]:
    east, north = _centroid(polygon)[1].tolist()
    tails = np.concatenate(polygon)
    heads = np.concatenate([part for ring in polygon for part in (ring[1:], ring[:1])])
    if on_edge := bool(((tails[:, 1] == north) & (heads[:, 1] == north)).any()):
        higher = tails[tails[:, 1] > north, 1]
        north = float(north + higher.min()) / 2 if len(higher) else north
    crosses = (tails[:, 1] > north) != (heads[:, 1] > north)
    (x0, y0), (x1, y1) = tails[crosses].T, heads[crosses].T
    starts, ends = np.sort(x0 + (north - y0) / (y1 - y0) * (x1 - x0)).reshape(-1, 2).T
    if not len(starts):  # It has no area.
        return float(tails[0, 0]), float(tails[0, 1])
    if on_edge or not ((starts < east) & (east < ends)).any():
        widest = (ends - starts).argmax()
        east = float(starts[widest] + ends[widest]) / 2
    return east, north
