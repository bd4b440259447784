"""Whether the points in a column of numbers may mark thousands, as in 1.250 for 1250."""

import itertools
import re
from collections.abc import Iterable

import numpy as np

from subsetsel.datasets.text.cells import Complain, as_numbers, bare
from subsetsel.datasets.text.table import Table, split

MAX_ROWS = 10_000
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")
_WHOLE = re.compile(r"[+-]?\d{0,3}")
_DECIMAL = {mark: re.compile(rf"[+-]?\d+[{mark}](?:\d{{1,2}}|\d{{4,}})") for mark in ".,"}


def amounts_in(table: Table, first: int, place: int, column: np.ndarray) -> np.ndarray:
    """Read a column of costs, weights or the like, which stands at `place` in the table."""
    refuse_doubtful_points(table, first, place, column)
    return as_numbers(column, table.separator, table.complaints(first))


def refuse_doubtful_points(table: Table, first: int, place: int, column: np.ndarray) -> None:
    """Refuse a column that reads both ways, if the file gives a reason to think of thousands."""
    if column.dtype.kind in "iu":
        return
    nearby = [cell for row in table.rows[first:] for cell in row]
    refuse_grouped(
        (
            "".join(split(row, table.separator)[table.indent + place :][:1])
            for row in table.lines(first)
        ),
        table.complaints(first),
        [] if table.is_sheet else nearby,
        table.separator == ";",
    )


def refuse_grouped(
    cells: Iterable[str], complain: Complain, nearby: list[str], semicolons: bool = False
) -> None:
    """`nearby` are cells of any column, which may show the decimal mark."""
    grouped, wholes = dict[str, int](), []
    for index, cell in enumerate(map(bare, itertools.islice(cells, MAX_ROWS))):
        if _GROUPED.fullmatch(cell):
            grouped.setdefault(cell, index)
        elif _WHOLE.fullmatch(cell):
            wholes.append(cell)
        elif re.search(r"\d", cell):
            return
    # Whoever pads 1.25 to 1.250 also pads 350.
    padded = any(cell.endswith("0") for cell in grouped) and any(len(cell) > 1 for cell in wholes)
    points, commas = (any(map(_DECIMAL[mark].fullmatch, map(bare, nearby))) for mark in ".,")
    for cell, index in grouped.items() if padded or (not points and (commas or semicolons)) else ():
        raise complain(
            index,
            f"has {cell!r}, which is ambiguous. Write {cell.replace('.', '')} without the point, "
            f"or {cell}0 if it is a decimal one.",
        )
