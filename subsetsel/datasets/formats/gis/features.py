"""From a layer's features, whatever their file, to places."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from subsetsel.datasets.errors import FileFormatError
from subsetsel.datasets.formats.located import located
from subsetsel.datasets.formats.named_columns import Places, Records
from subsetsel.datasets.formats.roles import roles_of
from subsetsel.datasets.text.cells import NESTED
from subsetsel.datasets.text.thousands import refuse_grouped

AXES = {"lon", "lat", "x", "y"}


class Features(NamedTuple):
    points: np.ndarray  # East first, and NaN where there is no geometry.
    columns: dict[str, list[Any]]  # None where a feature lacks a value.
    on_earth: bool  # Whether the points are said to be degrees.
    system: str = ""  # The projected system from which they were turned into degrees.


def keeps_plane(chosen: Mapping[str, str]) -> bool:
    """Whether the coordinates are wanted as the file has them."""
    return bool(chosen.keys() & {"x", "y"})


def places_of(features: Features, chosen: Mapping[str, str], on_earth: bool) -> Places:
    """As a coordinate in `chosen`, "x" and "y" mean the geometry's."""
    names = [*features.columns, "x", "y"]
    columns = [*map(_column, features.columns.values()), *features.points.T]
    geometry = {"x": str(len(names) - 1), "y": str(len(names))}
    axes = {role: name for role, name in chosen.items() if role in AXES}
    axes = axes or ({"lon": "x", "lat": "y"} if features.on_earth else {"x": "x", "y": "y"})
    roles = roles_of(names, columns, {**chosen, **{r: geometry.get(n, n) for r, n in axes.items()}})
    if "distance" in roles:
        raise FileFormatError("is a layer of places. Save a table of distances as CSV.")

    def check_points(place: int) -> None:
        if columns[place].dtype == object:
            refuse_grouped(columns[place], about)

    records = Records(names, columns, about, check_points)
    places = located(records, roles, None if keeps_plane(chosen) else on_earth)
    notes = list(places.notes)
    if features.system and len(names) - 1 in roles.values():
        notes.append(f"the layer is in {features.system}; distances are great circles, in km")
    if "x" in places.taken and not keeps_plane(chosen):
        notes.append("the layer has no coordinate system, and is read as a flat plane")
    return places._replace(notes=tuple(notes), projected=bool(features.system))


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
