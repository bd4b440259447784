"""From a layer's features, whatever their file, to places."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from subsetsel._utils.checks import preview
from subsetsel.datasets.errors import FileFormatError
from subsetsel.datasets.formats.named_columns import MAX_SPARE, Places, roles_of
from subsetsel.datasets.text.cells import NESTED, as_names, as_numbers

AXES = ("lon", "lat", "x", "y")
_GEOMETRY = {"x": "<x of the geometry>", "y": "<y of the geometry>"}


class Features(NamedTuple):
    points: np.ndarray  # East first, and NaN where there is no geometry.
    columns: dict[str, list[Any]]  # None where a feature lacks a value.
    on_earth: bool  # Whether the points are said to be degrees.
    system: str = ""  # The projected system from which they were turned into degrees.


def keeps_plane(chosen: Mapping[str, str]) -> bool:
    """Whether the coordinates are wanted as the file has them."""
    return bool(chosen.keys() & {"x", "y"})


def places_of(features: Features, chosen: Mapping[str, str]) -> Places:
    """As a coordinate in `chosen`, "x" and "y" mean the geometry's."""
    wanted = dict(chosen)
    if not wanted.keys() & set(AXES):
        wanted |= {"lon": "x", "lat": "y"} if features.on_earth else {"x": "x", "y": "y"}
    wanted |= {role: _GEOMETRY.get(wanted[role], wanted[role]) for role in AXES if role in wanted}
    if own := [name for name in features.columns if name.lower() == "name"]:
        wanted.setdefault("name", own[0])  # A layer often has an id as well.
    columns = features.columns | dict(zip(_GEOMETRY.values(), features.points.T, strict=True))
    names = list(columns)
    try:
        taken = {role: names[place] for role, place in roles_of(names, wanted).items()}
    except FileFormatError as error:
        message = (
            str(error).replace(repr(_GEOMETRY["x"]), "'x'").replace(repr(_GEOMETRY["y"]), "'y'")
        )
        raise FileFormatError(message) from None
    if "distance" in taken:
        raise FileFormatError("is a layer of places. Save a table of distances as CSV.")

    by_geometry = not set(_GEOMETRY.values()).isdisjoint(taken.values())
    lost = np.isnan(features.points).any(axis=1) & by_geometry
    if lost.all():
        raise FileFormatError("has no feature with a geometry. Give points or polygons.")
    rows = np.flatnonzero(~lost)
    frame, notes = pd.DataFrame(index=rows), []
    for role, name in taken.items():
        cells = [columns[name][row] for row in rows]
        if role != "name":
            frame[role] = _numbers(cells, rows, name)
            continue
        frame[role] = _names(cells, rows)
        if nameless := sum(map(_is_blank, cells)):
            notes.append(f"features without a {name} go by their row, from 1: {nameless:,} of them")
    if "lat" in taken:
        _check_degrees(frame)
    if lost.any():
        notes.append(_left_out(np.flatnonzero(lost), columns, taken))
    if features.system and by_geometry:
        notes.append(f"the layer is in {features.system}; distances are great circles, in km")
    if not features.on_earth and not chosen.keys() & set(AXES):
        notes.append("the layer has no coordinate system, and is read as a flat plane")
    unused = [name for name in features.columns if name not in taken.values()]
    spare = [(name, [columns[name][row] for row in rows]) for name in unused[:MAX_SPARE]]
    short = {long: axis for axis, long in _GEOMETRY.items()}
    return Places(
        frame.reset_index(drop=True),
        {role: short.get(name, name) for role, name in taken.items()},
        unused,
        (),
        tuple(notes),
        (
            (name, pd.Series(_names(cells, rows), name="name"))
            for name, cells in spare
            if not any(_is_blank(cell) or _spelt(cell) == NESTED for cell in cells)
        ),
        rows=rows + 1,
        projected=bool(features.system),
    )


def _is_blank(cell: Any) -> bool:
    return not _spelt(cell).strip()


def _spelt(cell: Any) -> str:
    if isinstance(cell, list | dict | np.ndarray):
        return NESTED
    # JSON may hold half of a surrogate pair, which no file that we write could.
    return "" if cell is None else str(cell).encode(errors="backslashreplace").decode()


def _names(cells: list[Any], rows: np.ndarray) -> np.ndarray:
    words = [
        f"row {row + 1}" if _is_blank(cell) else _spelt(cell)
        for row, cell in zip(rows, cells, strict=True)
    ]
    return as_names(np.array(words, dtype=object), lambda at, text: about(rows[at], text))


def _numbers(cells: list[Any], rows: np.ndarray, name: str) -> np.ndarray:
    def complain(at: int, text: str) -> FileFormatError:
        if "ambiguous" not in text:
            found = "nothing" if _is_blank(cells[at]) else repr(cells[at])[:100]
            text = f"has {found} as its {name}. Give a number, or choose another column."
        return about(rows[at], text)

    plain = all(isinstance(cell, float) for cell in cells)
    column = np.array(cells) if plain else np.array(list(map(_spelt, cells)), dtype=object)
    return as_numbers(column, ",", complain)


def about(row: int, text: str) -> FileFormatError:
    return FileFormatError(f"has a feature, number {row + 1}, that {text}")


def _check_degrees(frame: pd.DataFrame) -> None:
    for row in frame.index[(frame.lon.abs() > 360) | (frame.lat.abs() > 90)]:
        raise about(
            row,
            f"lies at ({frame.lon[row]:.10g}, {frame.lat[row]:.10g}), which is no longitude and "
            "latitude. Export the layer in WGS 84, or read a flat plane with --columns x=x,y=y, "
            "or swap the two with --columns lon=y,lat=x.",
        )


def _left_out(rows: np.ndarray, columns: Mapping[str, Any], taken: Mapping[str, str]) -> str:
    names, weights = (columns.get(taken.get(role, "\0")) for role in ("name", "weight"))
    labels = [(_spelt(names[row]) if names else "") or f"row {row + 1}" for row in rows]
    amounts = [weights[row] for row in rows] if weights else []
    people = math.fsum(amount for amount in amounts if isinstance(amount, int | float))
    share = f", with {people:,.10g} people" if people else ""
    return f"features without a geometry are left out: {len(rows):,}{share} ({preview(labels)})"
