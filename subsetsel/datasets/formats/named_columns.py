"""Tables whose header says what each column is, such as places or the distances between them."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from subsetsel.datasets.errors import FileFormatError
from subsetsel.datasets.formats.roles import Chosen, is_usual, looks_like_sites, naming, plain
from subsetsel.datasets.text.cells import MISSING, Complain, as_numbers, is_number
from subsetsel.datasets.text.headers import MAX_TITLES, titles
from subsetsel.datasets.text.table import SPACE, Table, fields, numbered_names
from subsetsel.datasets.text.thousands import refuse_doubtful_points

NO_WAY = "|".join(map(re.escape, MISSING))  # What routing tools write for a missing distance.
NEVER = r"\0"  # For the numbers that no row may lack.
MAX_UNNAMED = 20  # Columns without a header that are expected at the end of a row.
UNITS = {"m": "m", "metres": "m", "meters": "m", "mi": "mi", "miles": "mi"}
UNITS |= dict.fromkeys(["km", "kilometres", "kilometers"], "km")


class Places(NamedTuple):
    """A row per place, indexed by its label, or a row per site and client."""

    frame: pd.DataFrame  # Its columns are named for their roles.
    taken: dict[str, str]  # The header of each role.
    unused: list[str]
    titles: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # What was assumed, which a report must tell.
    weight_flag: str = ""  # The flag for a column that may count people, where none is taken.
    projected: bool = False  # Whether the file's own unit is another than that of the distances.
    capacity: pd.Series | None = None  # In a table of distances: by the site's name as text.
    crs: Any = None  # Of a layer's geometry: a name or pyproj's object, or "" if it is unknown.

    @property
    def axes(self) -> list[str]:
        """The coordinates, east first. A table of distances has none."""
        return [role for role in ("lon", "lat", "x", "y") if role in self.taken]

    @property
    def by_row(self) -> bool:
        """Whether the labels are only the numbers of the rows, from 1."""
        return bool(self.axes) and "name" not in self.taken

    @property
    def unit(self) -> str:
        if "lat" in self.taken:
            return "km"
        words = plain(self.taken.get("distance", "")).split()
        return next((UNITS[word] for word in words if word in UNITS), "")


class Records(NamedTuple):
    """The columns of a table or of a GIS layer."""

    names: list[str]
    columns: list[np.ndarray]
    complain: Complain
    check_points: Callable[[int], None]  # Refuses a column in which 1.250 has two readings.
    separator: str = ","
    titles: tuple[str, ...] = ()

    def numbers(self, place: int, missing: str) -> np.ndarray:
        self.check_points(place)
        return numbers_or_nan(self.columns[place], self.separator, self.complain, missing)

    def places(self, frame: pd.DataFrame, roles: dict[str, int]) -> Places:
        taken = {role: self.names[place] for role, place in roles.items()}
        unused = [name for place, name in enumerate(self.names) if place not in roles.values()]
        return Places(frame, taken, unused, self.titles)


def numbers_or_nan(
    cells: np.ndarray, separator: str, complain: Complain, missing: str = NO_WAY
) -> np.ndarray:
    """Return NaN for the cells that match the pattern `missing`."""
    if cells.dtype != object:
        return as_numbers(cells, separator, complain)
    absent = pd.Series(cells).astype(str).str.strip().str.lower().str.fullmatch(missing).to_numpy()
    return np.where(absent, np.nan, as_numbers(np.where(absent, "0", cells), separator, complain))


def read_records(table: Table, chosen: Chosen) -> Records:
    """Read the rows below the header, and keep the spelling of all that may be labels."""
    first = _header(table) + 1
    names = table.rows[first - 1]
    wanted = {str(chosen.get(role)).lower() for role in ("name", "site", "client")}
    labels = [
        place
        for place, name in enumerate(names)
        if naming(name) > 1
        or is_usual("site", name)
        or is_usual("client", name)
        or {name.lower(), str(place + 1)} & wanted
        or any(re.match(r"0\d", row[place]) for row in table.rows if row[place:])
    ]
    columns, complain = table.columns(first, labels), table.complaints(first)
    table.check_end(first)
    if table.separator == SPACE:  # A name with a space would shift the columns.
        table.refuse_short_rows(first, len(names))
    while len(columns) > len(names) and (columns[-1] == "").all():
        columns.pop()
    points = table.separator != ";" and any(column.dtype == float for column in columns)
    return Records(
        numbered_names(names, len(columns)),
        columns,
        complain,
        lambda place: refuse_doubtful_points(table, first, place, columns[place]),
        "." if points else table.separator,
        titles(table, first - 1, False),
    )


def _header(table: Table) -> int:
    """Return the row with the usual names, or else the last one of words before the numbers."""
    rows = table.rows[: MAX_TITLES + 2]
    numbered = [any(map(is_number, cells)) for cells in rows]
    usual = [at for at, cells in enumerate(rows[:-1]) if looks_like_sites(cells)]
    for at in usual + [at for at in range(len(rows) - 1) if numbered[at + 1] > numbered[at]]:
        width = len(fields(next(table.lines(at)), table.separator)) - table.indent
        if len(rows[at]) > 1 and (width >= table.width or table.is_sheet):
            unnamed = len(rows[at]) + MAX_UNNAMED
            table.width = max(table.width, unnamed if table.is_sheet else min(width, unnamed))
            return at
    raise FileFormatError(
        "has no header that names every column above its rows of numbers. Add one, such as "
        "name,lat,lon,population, and put quotes around cells that hold the separator."
    )
