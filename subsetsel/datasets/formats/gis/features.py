"""From a layer's features, whatever their file, to places."""

import re
from typing import Any, NamedTuple

import numpy as np

from subsetsel.datasets.errors import FileFormatError, optional, parsing
from subsetsel.datasets.formats.located import located
from subsetsel.datasets.formats.named_columns import Places, Records
from subsetsel.datasets.formats.roles import Chosen, keeps_plane, roles_of
from subsetsel.datasets.text.cells import NESTED
from subsetsel.datasets.text.thousands import refuse_grouped
from subsetsel.distances.layers import DEGREES, in_degrees, moved

AXES = {"lon", "lat", "x", "y"}
NO_FEATURES = "has no features. Export the layer again, without a filter."
_WEB_MERCATOR = re.compile(r".*\b(3857|900913|102100)")
_EQUATOR = 6_378_137.0  # Web Mercator's radius, in metres.


class Features(NamedTuple):
    points: np.ndarray  # East first, and NaN where there is no geometry.
    columns: dict[str, list[Any]]  # None where a feature lacks a value.
    crs: Any  # As in `Places`.


def places_of(features: Features, chosen: Chosen, on_earth: bool, like: Places | None) -> Places:
    """As a coordinate in `chosen`, "x" and "y" mean the geometry's.

    For candidates, `like` holds the clients.
    """
    points, attributes, crs = features
    axes = {role: name for role, name in chosen.items() if role in AXES}
    plane, system, notes = keeps_plane(chosen), "", []
    # What is said of the clients' axes holds only for a layer of their kind, or for attributes.
    named = {*axes.values()} <= attributes.keys() - {"x", "y"}
    if foreign := like is not None and like.crs != crs and not named:
        axes = {"x": "x", "y": "y"} if plane else {"lon": "x", "lat": "y"}
    if crs and not plane:
        points, system = _in_degrees(points, crs)
    elif crs and like and like.crs and foreign:
        source, target = _parsed(crs), _parsed(like.crs)
        with parsing(f"a layer in {target.name}", "Export it in that system, as the clients are."):
            points, crs = moved(points, source, target), like.crs
        notes.append(f"the layer is moved from {source.name} to {target.name}, as the clients are")
    names = [*attributes, "x", "y"]
    columns = [*map(_column, attributes.values()), *points.T]
    geometry = {"x": str(len(names) - 1), "y": str(len(names))}
    axes = axes or ({"lon": "x", "lat": "y"} if crs else {"x": "x", "y": "y"})
    roles = roles_of(names, columns, {**chosen, **{r: geometry.get(n, n) for r, n in axes.items()}})
    if "distance" in roles:
        raise FileFormatError("is a layer of places. Save a table of distances as CSV.")

    def check_points(place: int) -> None:
        if columns[place].dtype == object:
            nearby = [str(cell) for column in columns[:-2] for cell in column[:200]]
            refuse_grouped(columns[place], about, nearby)

    places = located(Records(names, columns, about, check_points), roles, chosen, on_earth)
    places = places._replace(projected=bool(system))
    if len(names) - 1 not in roles.values():  # The coordinates are attributes.
        return places
    if system:
        notes.append(f"the layer is in {system}; distances are great circles, in km")
    if "x" in places.taken and not plane:
        notes.append("the layer has no coordinate system, and is read as a flat plane")
    return places._replace(notes=(*places.notes, *notes), crs=crs)


def _parsed(crs: Any) -> Any:
    pyproj = optional("pyproj", "geo", f"a layer in {crs}")
    with parsing(f"a layer in {crs}", "Export it in WGS 84."):
        return pyproj.CRS(crs)


def _in_degrees(points: np.ndarray, crs: Any) -> tuple[np.ndarray, str]:
    """Return the name of the system too, if it is a projected one."""
    if crs is DEGREES:
        return points, ""
    if isinstance(crs, str) and _WEB_MERCATOR.fullmatch(crs):
        east, north = points.T / _EQUATOR
        return np.degrees([east, np.arctan(np.sinh(north.clip(-50, 50)))]).T, "Web Mercator"
    crs, known = _parsed(crs), ~np.isnan(points).any(axis=1)
    try:
        points[known] = in_degrees(points[known], crs)
    except ValueError as error:
        raise FileFormatError(str(error)) from None
    return points, "" if crs.is_geographic else crs.name


def _column(cells: list[Any]) -> np.ndarray:
    if all(type(cell) is float for cell in cells):
        return np.array(cells)
    return np.array(list(map(_spelt, cells)), dtype=object)


def _spelt(cell: Any) -> str:
    if isinstance(cell, list | dict | np.ndarray):
        return NESTED
    if isinstance(cell, float):  # One missing value turns a column of integers into floats.
        return str(cell).removesuffix(".0")
    # JSON may hold a null character, or half a surrogate pair, which no file of ours could.
    text = "" if cell is None else str(cell).replace("\0", "\\x00")
    return text.encode(errors="backslashreplace").decode()


def about(row: int, text: str) -> FileFormatError:
    return FileFormatError(f"has a feature, number {row + 1}, that {text}")
