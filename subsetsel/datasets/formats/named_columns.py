"""Tables whose header says what each column is, such as places or the distances between them."""

import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from os import PathLike
from typing import NamedTuple

import numpy as np
import pandas as pd

from subsetsel._utils.checks import preview
from subsetsel.datasets.errors import FileFormatError
from subsetsel.datasets.text.cells import Complain, as_names, as_numbers, is_number
from subsetsel.datasets.text.headers import MAX_TITLES, titles, without_totals
from subsetsel.datasets.text.table import Table
from subsetsel.datasets.text.thousands import refuse_doubtful_points

_ID = "( ?(id|name|code|label))?"
# What a column may be called, in lower case and with a space for any punctuation.
USUAL = {
    "lat": r"(.* )?(lat|latitude)( .*)?",
    "lon": r"(.* )?(lon|lng|long|longitude)( .*)?",
    "x": r"x|easting",
    "y": r"y|northing",
    "distance": r"(.* )?(distance|dist|length|duration|time|minutes|km|miles|metres|meters)( .*)?",
    "weight": r"(total )?(population|pop|people|residents|inhabitants|demand|weight)( ?\d+)?",
    "site": f"(site|facility|store|origin|source|from|depot|candidate){_ID}|name",
    "client": f"(client|customer|destination|dest|target|to|tract|zone){_ID}",
    "name": f"(place|site|town|city|village|block|tract|zone|location){_ID}|name|id|label|geoid",
    "capacity": "(?!)",  # Only where it is asked for.
}
MAX_SPARE = 12  # Unused columns that are tried as names.
UNIT_WORDS = {"m": "m|metres|meters", "km": "km|kilometres|kilometers", "mi": "mi|miles"}
LABELS = ("site", "client", "name")
LAYOUTS = (("site", "client", "distance"), ("lat", "lon"), ("x", "y"))


class Places(NamedTuple):
    """A row per place, indexed by its label, or a row per site and client."""

    frame: pd.DataFrame  # Its columns are named for their roles.
    taken: dict[str, str]  # The header of each role.
    unused: list[str]
    titles: tuple[str, ...]
    notes: tuple[str, ...] = ()  # What was assumed, which a report must tell.
    spare: Iterable[tuple[str, pd.Series]] = ()  # Unused columns that could hold names.
    rows: np.ndarray | None = None  # Their numbers in the file, from 1, if some may be left out.
    projected: bool = False  # Whether the file's own unit is another than that of the distances.
    capacity: pd.Series | None = None  # In a table of distances: by the site's name as text.

    @property
    def numbers(self) -> np.ndarray:
        return np.arange(1, len(self.frame) + 1) if self.rows is None else self.rows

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
        words = set(re.split(r"[\W_]+", self.taken.get("distance", "").lower()))
        return next((unit for unit, names in UNIT_WORDS.items() if words & {*names.split("|")}), "")


def read_named_columns(
    table: Table, path: str | PathLike[str], chosen: Mapping[str, str]
) -> Places:
    """Read places, or a row per site and client. `chosen` gives headers for roles in doubt."""
    first = _header(table) + 1
    names = table.rows[first - 1].cells
    roles = roles_of(names, chosen)
    columns = table.columns(first, [place for role, place in roles.items() if role in LABELS])
    complain = table.complaints(first)
    if len(columns) != len(names):
        raise complain(0, f"has {len(columns)} fields, but the header has {len(names)}.")
    table.check_comments()
    frame = {}
    for role, place in roles.items():
        if role in LABELS:
            frame[role] = as_names(columns[place], complain)
            continue
        if role in ("weight", "distance", "capacity"):
            refuse_doubtful_points(table, first, place, columns[place])
        read = read_distances if role == "distance" else as_numbers
        frame[role] = read(columns[place], table.separator, complain)
    others = [place for place in range(len(names)) if place not in roles.values()]
    spare = _spare(table, first, others[:MAX_SPARE], frame.get("weight"))
    if "name" in frame and "weight" in frame:
        kept = without_totals(frame["name"], frame["weight"], path)
        frame = {role: column[kept] for role, column in frame.items()}
    unused = [names[place] or str(place + 1) for place in others]
    taken = {role: names[place] for role, place in roles.items()}
    return Places(pd.DataFrame(frame), taken, unused, titles(table, first - 1, False), (), spare)


def read_distances(cells: np.ndarray, separator: str, complain: Complain) -> np.ndarray:
    """Return NaN where a routing tool found no way."""
    absent = np.zeros(len(cells), dtype=bool)
    if cells.dtype == object:
        spelt = pd.Series(cells).fillna("").astype(str).str.strip().str.lower()
        absent = spelt.isin(["", "na", "nan", "n/a", "null", "inf"]).to_numpy()
        cells = np.where(absent, "0", cells)
    return np.where(absent, np.nan, as_numbers(cells, separator, complain))


def _spare(
    table: Table, first: int, places: list[int], weights: np.ndarray | None
) -> Iterator[tuple[str, pd.Series]]:
    """Yield the columns at `places` that could be chosen as the name, and read as it would be."""
    names = table.rows[first - 1].cells
    for place in (at for at in places if names.count(names[at]) == 1 and (names[at] or not at)):
        try:
            cells = as_names(table.columns(first, places)[place], table.complaints(first))
        except FileFormatError:
            continue
        if weights is not None:
            with warnings.catch_warnings(action="ignore"):
                cells = cells[without_totals(cells, weights, "")]
        yield names[place] or "1", pd.Series(cells, name="name")


def looks_like_sites(names: list[str]) -> bool:
    plain = plain_names(names)
    found = {role for role in USUAL if any(re.fullmatch(USUAL[role], name) for name in plain)}
    return any(found >= set(layout) for layout in LAYOUTS)


def plain_names(names: list[str]) -> list[str]:
    return [re.sub(r"[\W_]+", " ", name.lower()).strip() for name in names]


def _header(table: Table) -> int:
    """Return the row with the usual names, or else the last one of words before the numbers."""
    for index, row in enumerate(table.rows[:-1][: MAX_TITLES + 1]):
        if len(row.cells) >= table.width and looks_like_sites(row.cells):
            table.width = len(row.cells)
            return index
    for index, row in enumerate(table.rows[1 : MAX_TITLES + 2]):
        above = table.rows[index].cells
        numbers = [sum(map(is_number, cells)) for cells in (above, row.cells)]
        if len(above) >= max(table.width, 2) and numbers[1] > 0 == numbers[0]:
            table.width = len(above)
            return index
    raise FileFormatError(
        "has no header above rows of numbers. Name its columns, as in name,lat,lon,population "
        "or site,client,distance,population."
    )


def roles_of(names: list[str], chosen: Mapping[str, str]) -> dict[str, int]:
    found = {}
    for role, name in chosen.items():
        places = [place for place, own in enumerate(names) if own == name]
        found[role] = places or [
            place for place, own in enumerate(names) if own.lower() == name.lower()
        ]
        if role not in USUAL or not found[role]:
            raise FileFormatError(
                f"cannot take {role}={name}. The roles are {', '.join(USUAL)}, and its columns "
                f"are {preview(names, 30)}."
            )
    given = {place for role, places in found.items() if role != "capacity" for place in places}
    plain = plain_names(names)
    for role in USUAL.keys() - chosen.keys():
        matches = (place for place, name in enumerate(plain) if re.fullmatch(USUAL[role], name))
        free = [place for place in matches if place not in given]
        found[role] = [place for place in free if names[place] != chosen.get("capacity")] or free
    complete = [layout for layout in LAYOUTS if all(map(found.get, layout))]
    if not complete:
        raise FileFormatError(
            f"has the columns {preview(names, 30)}. It needs lat and lon, x and y, or site, client "
            "and distance. Say which is which, as in --columns site=from,client=to,distance=km."
        )
    layout = max(complete, key=lambda roles: len(chosen.keys() & roles))
    optional = ("weight",) if "distance" in layout else ("name", "weight")
    roles = {role: found[role] for role in (*layout, *optional, "capacity") if found[role]}
    for role, places in roles.items():
        if len(places) > 1:
            raise FileFormatError(
                f"has several columns that could be the {role}: {preview(names[p] for p in places)}"
                f". Choose one, as in --columns {role}={names[places[0]]}."
            )
    return {role: places[0] for role, places in roles.items()}
