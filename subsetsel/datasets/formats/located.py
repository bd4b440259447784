"""From records with coordinates to places: which rows count, for how many, and by which label."""

import contextlib
import re

import numpy as np
import pandas as pd

from subsetsel.datasets.errors import FileFormatError, warn
from subsetsel.datasets.formats.named_columns import Places, Records, numbers_or_nan
from subsetsel.datasets.formats.roles import Chosen, as_flag, keeps_plane
from subsetsel.datasets.text.cells import NESTED, as_names, kind_of
from subsetsel.datasets.text.headers import without_totals

NO_DIGIT = r"\D*"
_PEOPLE = re.compile(r"(^|[_ ]|tot)pop", re.I)
MAX_SPARE = 12  # Columns that are tried for telling places of one name apart.


def located(records: Records, roles: dict[str, int], chosen: Chosen, on_earth: bool) -> Places:
    """With `on_earth`, x and y are degrees if they look it, unless they are `chosen` as a plane."""
    names, notes = records.names, list[str]()
    if not ("x" in roles and keeps_plane(chosen)):
        roles = _with_axes(records, roles, on_earth, notes)
    frame = pd.DataFrame({role: _read(records, role, place) for role, place in roles.items()})
    frame.index += 1  # The numbers of the rows.
    if "name" in roles and "weight" in roles:
        amounts = frame.weight.fillna(0).to_numpy()
        frame = frame.iloc[
            without_totals(frame["name"].replace("", "row").array, amounts, "the table")
        ]
    frame = _usable(frame, notes)
    for row in frame.index[frame.capacity.isna()] if "capacity" in roles else ():
        raise records.complain(row - 1, "lacks its capacity. Give each site one.")
    others = [place for place in range(len(names)) if place not in roles.values()]
    if "name" in roles:
        frame.index = pd.Index(_labels(frame, records, others, notes))
    else:
        advice = f"; choose one as in {as_flag(names, {'name': others[0]})}" if others else ""
        notes.append(f"no column is known to hold names, so places go by their row, from 1{advice}")
    places = records.places(frame, roles)._replace(notes=tuple(notes))
    for place in others if "weight" not in roles else ():
        with contextlib.suppress(FileFormatError):
            if _PEOPLE.search(names[place]) and np.nansum(_read(records, "weight", place)):
                return places._replace(weight_flag=as_flag(names, {"weight": place}))
    return places


def _read(records: Records, role: str, place: int) -> np.ndarray:
    """Return NaN for a missing number. Census tables write one as a word, or as -99 or the like."""
    cells = records.columns[place]
    if role == "name":
        return as_names(cells, None)
    if role in ("lat", "lon"):
        return _degrees(cells)
    if role in ("x", "y"):
        return numbers_or_nan(cells, records.separator, records.complain, NO_DIGIT)
    amounts = records.numbers(place, NO_DIGIT)
    return np.where(amounts < 0, np.nan, amounts)


def _with_axes(
    records: Records, roles: dict[str, int], on_earth: bool, notes: list[str]
) -> dict[str, int]:
    """Return the roles, with the coordinates as their values show them to be."""
    east, north = (roles["x"], roles["y"]) if "x" in roles else (roles["lon"], roles["lat"])
    points = {place: _degrees(records.columns[place]) for place in (east, north)}
    # Headers that promise degrees need less support from the values.
    needed = np.isfinite(points[east] + points[north]).sum() * (0.99 if "x" in roles else 0.5)
    fitting = [
        {"lat": lat, "lon": lon}
        for lon, lat in ((east, north), (north, east))
        if _on_globe(points[lon], points[lat]).sum() >= needed
    ]
    plane = as_flag(records.names, {"x": east, "y": north})
    if "x" in roles:
        if not fitting or not (points[east] % 1 + points[north] % 1 > 0).any():
            return roles
        if not on_earth:
            warn(
                "The coordinates are read as a flat plane, but look like degrees. Name them with "
                f"{as_flag(records.names, fitting[0])}, or confirm the plane with {plane}."
            )
            return roles
    if not fitting:
        raise FileFormatError(
            "has coordinates that are mostly no longitude and latitude. Give degrees, or read a "
            f"flat plane with {plane}."
        )
    if not fitting[0].items() <= roles.items():
        notes.append(
            f"by their values, the coordinates are read as {as_flag(records.names, fitting[0])}"
        )
    return fitting[0] | dict(list(roles.items())[2:])


def _degrees(cells: np.ndarray) -> np.ndarray:
    """Degrees have no thousands, so a comma is a decimal mark."""
    if cells.dtype == object:
        text = pd.Series(cells).astype(str).str.strip(" ,°\xa0\u200e").str.replace(",", ".")
        cells = pd.to_numeric(text.str.replace("\u2212", "-"), errors="coerce").to_numpy()
    return cells.astype(np.float64)


def _on_globe(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    return (abs(lon) <= 360) & (abs(lat) <= 90)


def _usable(frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Leave out the rows that lie nowhere, and tell of them and of other doubtful ones."""

    def tell(rows: np.ndarray, what: str) -> None:
        if rows.any():
            share = f"{rows.mean():.1%} of the rows"
            if "weight" in frame and (people := frame.weight[rows].sum()):
                share = f"{people:,.10g} people, {people / frame.weight.sum():.1%} of all"
            notes.append(
                f"{what}: {rows.sum():,} ({share}); the first is row {frame.index[rows][0]}"
            )

    north, east = frame.iloc[:, :2].to_numpy().T
    kept = ~np.isnan(north + east)
    tell(~kept, "rows without coordinates are left out")
    if "lat" in frame:
        tell(kept & ~_on_globe(east, north), "rows outside the globe are left out")
        tell((north == 0) & (east == 0), "rows at 0, 0 are kept, though that often means unknown")
        kept = _on_globe(east, north)
    if not kept.any():
        raise FileFormatError("has no place with coordinates. Give both for each place.")
    if "weight" in frame:
        tell(kept & frame.weight.isna().to_numpy(), "rows without a number of people count as 0")
    return frame[kept].fillna({"weight": 0})


def _labels(
    frame: pd.DataFrame, records: Records, others: list[int], notes: list[str]
) -> pd.Series:
    """Return the names, made to differ by another column's text or by the row."""
    names = frame["name"]
    blank = names.isin(["", NESTED])
    if names.is_unique and not blank.any():
        return names
    rows = "row " + frame.index.to_series().astype(str)
    names = names.astype(str).mask(blank, rows)
    if blank.any():
        notes.append(f"places without a name go by their row, from 1: {blank.sum():,}")
    if not (shared := names.duplicated(keep=False)).any():
        return names
    extra, count, first = rows, shared.sum(), shared.idxmax()
    for column in [records.columns[at] for at in others[:MAX_SPARE]]:
        if kind_of(column) == "text":
            words = pd.Series(as_names(column, None), range(1, len(column) + 1)).astype(str)
            words = words[names.index[shared]]
            if words.str.len().between(1, 40).all() and (names[shared] + words).is_unique:
                extra = words
                break
    while shared.any():  # Again only where a new label is another place's name.
        names = names.mask(shared, names + " (" + extra + ")")
        shared, extra = names.duplicated(keep=False), rows
    notes.append(f"{count:,} places share a name, and are told apart as in {names[first]}")
    if again := frame.duplicated([*frame.columns[:2], "name"]).sum():
        notes.append(f"rows that repeat another's name and coordinates count too: {again:,}")
    return names
