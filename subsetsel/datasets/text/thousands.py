"""Whether the points in a column of numbers may mark thousands, as in 1.250 for 1250."""

import itertools
import re

import numpy as np

from subsetsel.datasets.text.cells import bare
from subsetsel.datasets.text.table import Table, split

MAX_ROWS = 10_000
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")
_WHOLE = re.compile(r"[+-]?\d{0,3}")
_DECIMAL = {mark: re.compile(rf"[+-]?\d+[{mark}](?:\d{{1,2}}|\d{{4,}})") for mark in ".,"}


def refuse_doubtful_points(table: Table, first: int, place: int, column: np.ndarray) -> None:
    """Refuse a column that reads both ways, if the file gives a reason to think of thousands."""
    if column.dtype.kind in "iu" or first >= len(table.rows):
        return
    grouped, wholes = {}, []
    for index, line in enumerate(itertools.islice(table.lines(first), MAX_ROWS)):
        cell = bare("".join(split(line, table.separator)[table.indent + place :][:1]))
        if _GROUPED.fullmatch(cell):
            grouped[index] = cell
        elif _WHOLE.fullmatch(cell):
            wholes.append(cell)
        elif re.search(r"\d", cell):
            return
    if not grouped:
        return
    cells = [bare(cell) for row in table.rows[first:] for cell in row.cells]
    points, commas = (any(map(_DECIMAL[mark].fullmatch, cells)) for mark in ".,")
    # Whoever pads 1.25 to 1.250 also pads 350.
    padded = any(cell.endswith("0") for cell in grouped.values()) and any(
        len(cell) > 1 for cell in wholes
    )
    if padded or (not points and not table.is_sheet and (commas or table.separator == ";")):
        index, cell = next(iter(grouped.items()))
        raise table.row_error(
            first,
            index,
            f"has {cell!r}, which is ambiguous. Write {cell.replace('.', '')} without the point, "
            f"or {cell}0 if it is a decimal one.",
        )
