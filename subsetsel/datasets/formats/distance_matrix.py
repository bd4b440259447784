"""A wide table of distances: names down the first column, and names along the header."""

import re

import numpy as np
import pandas as pd

from subsetsel._utils.checks import preview
from subsetsel.datasets.errors import FileFormatError
from subsetsel.datasets.formats.matrices import distinct_labels
from subsetsel.datasets.formats.named_columns import Places, numbers_or_nan
from subsetsel.datasets.formats.roles import USUAL, Chosen, is_usual, looks_like_sites, plain
from subsetsel.datasets.text.cells import as_numbers, is_number
from subsetsel.datasets.text.headers import MAX_TITLES, titles
from subsetsel.datasets.text.table import Table
from subsetsel.datasets.text.thousands import refuse_doubtful_points

MAX_DOUBTED = 12  # Columns that are checked for 1.250, each by a pass over the whole text.
# What the corner may call the rows, alone or as in "from/to".
_CORNERS = {
    "site": r"(from|origin|site|facility|depot)( (to|destination|client|customer))?",
    "client": r"(to|destination|client|customer)( (from|origin|site|facility|depot))?",
}


def read_distance_matrix(table: Table, chosen: Chosen) -> Places | None:
    """Return a row per site and client, or None if the table is of another kind."""
    if not chosen.keys() <= {"site", "client", "weight", "capacity"}:
        return None
    if {"site", "client"} <= chosen.keys() or (header := _header(table)) is None:
        return None
    names = table.rows[header]
    extras = _extras(names, chosen)
    across = [place for place in range(1, len(names)) if place not in extras.values()]
    heads = [names[place] for place in across]
    starts = [row[0] for row in table.rows[header + 1 :] if row and not is_usual("weight", row[0])]
    if not heads or len(set(starts)) < len(starts):
        return None
    # The share of the rows that have a column of their name.
    alike = len(set(starts) & set(heads)) / len(starts) if min(len(heads), len(starts)) > 1 else 0
    rows_are = next((role for role in _CORNERS if role in chosen), None)
    if rows_are and chosen[rows_are].lower() not in (names[0].lower(), "1"):
        return None
    if alike < 1 and looks_like_sites(names):
        return None
    corner = plain(names[0])
    named = next((role for role in _CORNERS if re.fullmatch(_CORNERS[role], corner)), None)
    usual = any(is_usual(role, head) for role in USUAL for head in heads)
    # A first column that is headed "site" may as well start a table of places.
    directed = named and (" " in corner or corner in ("from", "origin", "to", "destination"))
    told = alike == 1 or (directed and len(heads) > 1 and not usual)
    if not (rows_are or told or (alike >= 0.5 and not is_number(names[0]))):
        return None
    confirmed, rows_are = bool(rows_are), rows_are or named or "site"
    other, first = "client" if rows_are == "site" else "site", header + 1

    table.width, complain = len(names), table.complaints(first)
    table.refuse_short_rows(first, len(names))
    columns = table.columns(first, [0])
    for place in (*across[:MAX_DOUBTED], *extras.values()):
        refuse_doubtful_points(table, first, place, columns[place])
    down = distinct_labels(columns[0], table, first, "row")
    along = distinct_labels(np.array(heads, dtype=object), table, header, "column")
    cells = np.column_stack([columns[place] for place in across]).ravel()
    matrix = numbers_or_nan(cells, table.separator, lambda at, m: complain(at // len(across), m))
    # By label as text, since one side may be numbers alone.
    grid = pd.DataFrame(matrix.reshape(len(down), -1), down.astype(str), along.astype(str))
    kept = np.array([not is_usual("weight", name) for name in grid.index])
    given = {
        role: pd.Series(
            as_numbers(columns[place][kept], table.separator, complain),
            grid.index[kept],
            name=names[place],
        )
        for role, place in extras.items()
    }
    if not kept.all():
        given["weight"] = grid.iloc[kept.argmin()]
    grid = grid[kept]
    notes = [f"a matrix of distances, with a row per {rows_are} and a column per {other}"]
    if alike == 1 and not confirmed:
        _check_square(grid)
    if alike >= 0.5 and not confirmed:
        notes += _misspelt(grid, bool(told), rows_are)
    pairs = {rows_are: np.repeat(down[kept], len(along)), other: np.tile(along, len(grid))}
    frame = pd.DataFrame(pairs | {"distance": grid.to_numpy().ravel()})
    unit = Places(frame, {"distance": names[0]}, []).unit
    taken = {
        rows_are: "rows",
        other: "columns",
        "distance": f"cells in {unit}" if unit else "cells",
    }
    for role, amounts in given.items():
        owner = "client" if role == "weight" else "site"
        frame[role], taken[role] = frame[owner].astype(str).map(amounts), str(amounts.name)
        if (lacking := frame[role].isna()).any():
            raise FileFormatError(
                f"is a matrix whose {taken[role]} lacks the {owner} "
                f"{preview(frame[owner][lacking].unique())}. Give it one number for each {owner}."
            )
    return Places(frame, taken, [], titles(table, header, False), tuple(notes))


def matrix_advice(table: Table) -> str:
    """Return what an error should add about a table that could be a matrix."""
    if (header := _header(table)) is None:
        return ""
    if not all(is_number(c) or not c for row in table.rows[header + 1 :] for c in row[1:]):
        return ""
    return (
        " If it is a matrix of distances, say what its first column holds, with --columns site=1 "
        "or --columns client=1."
    )


def _header(table: Table) -> int | None:
    rows = enumerate(table.rows[:-1][: MAX_TITLES + 1])
    return next((at for at, row in rows if len(row) >= max(table.width, 2)), None)


def _extras(names: list[str], chosen: Chosen) -> dict[str, int]:
    """Return the columns that hold no distances."""
    extras = {}
    for place, name in enumerate(names[1:], 1):
        for role in ("weight", "capacity"):
            usual = is_usual("weight", name) if role == "weight" else name.lower() == role
            if name.lower() == chosen[role].lower() if role in chosen else usual:
                extras[role] = place
    return extras


def _check_square(grid: pd.DataFrame) -> None:
    height, width = grid.shape
    if height < width:
        raise FileFormatError(
            f"is a matrix with {width} places along its header, but only {height} rows. "
            "Check that it is not cut off. If the rows are the only sites, pass --columns site=1."
        )
    if height == width > 2 and np.triu(grid, 1).any() != np.tril(grid, -1).any():
        raise FileFormatError(
            "is a matrix with only zeros on one side of its diagonal. Fill that side in, or "
            "leave it empty if distances count both ways."
        )


def _misspelt(grid: pd.DataFrame, is_sure: bool, rows_are: str) -> list[str]:
    """Return a note on the rows without a column of their name, if it `is_sure` to be a matrix."""
    if (strays := grid.index.difference(grid.columns, sort=False)).empty:
        return []
    doubt = f"has a row for {preview(strays)}, but no such column"
    if len(lacking := grid.columns.difference(grid.index, sort=False)):
        doubt += f", and no row for {preview(lacking)}"
    # Empty cells may stand for the way back, which only equal names can give.
    if not is_sure or (len(strays) == len(lacking) and grid.isna().any(axis=None)):
        raise FileFormatError(
            f"is a matrix that {doubt}. Make the names agree. If they are different places, "
            f"pass --columns {rows_are}=1."
        )
    return [f"the matrix {doubt}"]
