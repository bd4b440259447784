"""A wide table of distances: names down the first column, and names along the header."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from subsetsel._utils.checks import preview
from subsetsel.datasets.errors import FileFormatError
from subsetsel.datasets.formats.matrices import distinct_labels
from subsetsel.datasets.formats.named_columns import Places, numbers_or_nan
from subsetsel.datasets.formats.roles import USUAL, is_usual, looks_like_sites, plain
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


def read_distance_matrix(table: Table, chosen: Mapping[str, str]) -> Places | None:
    """Return a row per site and client, or None if the table is of another kind."""
    if not chosen.keys() <= {"site", "client", "weight", "capacity"}:
        return None
    if {"site", "client"} <= chosen.keys() or (header := _header(table)) is None:
        return None
    names = table.rows[header].cells
    extras = _extras(names, chosen)
    across = [place for place in range(1, len(names)) if place not in extras.values()]
    heads = [names[place] for place in across]
    starts = [row.cells[0] for row in table.rows[header + 1 :] if row.cells]
    starts = [name for name in starts if not is_usual("weight", name)]
    square = len(heads) > 1 and len(set(starts)) == len(starts) > 1 and set(starts) <= set(heads)
    rows_are = next((role for role in _CORNERS if role in chosen), None)
    if rows_are and chosen[rows_are].lower() not in (names[0].lower(), "1"):
        return None
    nearly = len(heads) > 1 and 2 * len(set(starts) & set(heads)) >= len(starts) > 1
    if not square and (looks_like_sites(names) or len(set(starts)) < len(starts) or not heads):
        return None
    corner = plain(names[0])
    named = next((role for role in _CORNERS if re.fullmatch(_CORNERS[role], corner)), None)
    usual = any(is_usual(role, head) for role in USUAL for head in heads)
    # A first column that is headed "site" may as well start a table of places.
    directed = named and (" " in corner or corner in ("from", "origin", "to", "destination"))
    told = bool(rows_are or (directed and len(heads) > 1 and not usual))
    if not (square or told or nearly):
        return None
    places = _read(
        table, header, across, extras, rows_are or named or "site", square and not rows_are
    )
    if rows_are or not nearly:
        return places
    rows_are, frame = next(iter(places.taken)), places.frame
    down = pd.Index(frame[rows_are].unique()).astype(str)
    along = pd.Index(frame["client" if rows_are == "site" else "site"].unique()).astype(str)
    if (strays := down.difference(along, sort=False)).empty:
        return places
    doubt = f"has a row for {preview(strays)}, but no such column"
    if len(lacking := along.difference(down, sort=False)):
        doubt += f", and no row for {preview(lacking)}"
    # Empty cells may stand for the way back, which only equal names can give.
    if not (told or square) or (len(down) == len(along) and frame.distance.isna().any()):
        raise FileFormatError(
            f"is a matrix that {doubt}. Make the names agree. If they are different places, "
            f"pass --columns {rows_are}=1."
        )
    return places._replace(notes=(*places.notes, f"the matrix {doubt}"))


def matrix_advice(table: Table) -> str:
    """Return what an error should add about a table that could be a matrix."""
    if (header := _header(table)) is None:
        return ""
    if not all(is_number(c) or not c for row in table.rows[header + 1 :] for c in row.cells[1:]):
        return ""
    return (
        " If it is a matrix of distances, say what its first column holds, with --columns site=1 "
        "or --columns client=1."
    )


def _header(table: Table) -> int | None:
    rows = enumerate(table.rows[:-1][: MAX_TITLES + 1])
    return next((at for at, row in rows if len(row.cells) >= max(table.width, 2)), None)


def _extras(names: list[str], chosen: Mapping[str, str]) -> dict[str, int]:
    """Return the columns that hold no distances."""
    extras = {}
    for place, name in enumerate(names[1:], 1):
        for role in ("weight", "capacity"):
            usual = is_usual("weight", name) if role == "weight" else name.lower() == role
            if name.lower() == chosen[role].lower() if role in chosen else usual:
                extras[role] = place
    return extras


def _read(
    table: Table,
    header: int,
    across: list[int],
    extras: dict[str, int],
    rows_are: str,
    square: bool,
) -> Places:
    names, first = table.rows[header].cells, header + 1
    table.width, complain = len(names), table.complaints(first)
    table.refuse_short_rows(first, len(names))
    columns = table.columns(first, [0])
    for place in (*across[:MAX_DOUBTED], *extras.values()):
        refuse_doubtful_points(table, first, place, columns[place])
    down = distinct_labels(columns[0], table, first, "row")
    heads = distinct_labels(np.array(names, dtype=object)[across], table, header, "column")
    cells = np.column_stack([columns[place] for place in across]).ravel()
    matrix = numbers_or_nan(cells, table.separator, lambda at, m: complain(at // len(across), m))
    matrix = matrix.reshape(len(down), len(across))
    kept = np.array([not is_usual("weight", str(name)) for name in down])
    given = {  # By label as text, since one side may be numbers alone.
        role: pd.Series(
            as_numbers(columns[place][kept], table.separator, complain), down[kept].astype(str)
        )
        for role, place in extras.items()
    }
    taken = {role: names[place] for role, place in extras.items()}
    if not kept.all():
        given["weight"] = pd.Series(matrix[kept.argmin()], heads.astype(str))
        taken["weight"] = down[kept.argmin()]
    down, matrix = down[kept], matrix[kept]
    if square and len(down) < len(heads):
        raise FileFormatError(
            f"is a matrix with {len(heads)} places along its header, but only {len(down)} rows. "
            "Check that it is not cut off. If the rows are the only sites, pass --columns site=1."
        )
    _refuse_half_of_zeros(matrix if square else matrix[:0])
    other = "client" if rows_are == "site" else "site"
    frame = pd.DataFrame(
        {
            rows_are: np.repeat(down, len(heads)),
            other: np.tile(heads, len(down)),
            "distance": matrix.ravel(),
        }
    )
    for role, amounts in given.items():
        owner = "client" if role == "weight" else "site"
        frame[role] = frame[owner].astype(str).map(amounts)
        if (lacking := frame[role].isna()).any():
            raise FileFormatError(
                f"is a matrix whose {taken[role]} lacks the {owner} "
                f"{preview(frame[owner][lacking].unique())}. Give it one number for each {owner}."
            )
    unit = Places(frame, {"distance": names[0]}, []).unit
    roles = {
        rows_are: "rows",
        other: "columns",
        "distance": f"cells in {unit}" if unit else "cells",
    }
    note = f"a matrix of distances, with a row per {rows_are} and a column per {other}"
    return Places(frame, roles | taken, [], titles(table, header, False), (note,))


def _refuse_half_of_zeros(matrix: np.ndarray) -> None:
    if len(matrix) > 2 and len(matrix) == matrix.shape[1]:
        halves = [table[np.triu_indices(len(matrix), 1)] for table in (matrix, matrix.T)]
        if sorted(not half.any() for half in halves) == [False, True]:
            raise FileFormatError(
                "is a matrix with only zeros on one side of its diagonal. Fill that side in, or "
                "leave it empty if distances count both ways."
            )
