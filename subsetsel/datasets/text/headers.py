"""Telling a table's title, header and totals from its data, without losing a row in silence."""

import re
from itertools import islice

import numpy as np

from subsetsel._utils.checks import preview
from subsetsel.datasets.errors import FileFormatError, warn
from subsetsel.datasets.text.cells import is_number
from subsetsel.datasets.text.table import SPACE, Table

MAX_TITLES = 6
_IF_DATA = "If that is wrong, pass header=False (--no-header)."
_IF_HEADER = "If that is wrong, pass header=True (--header)."
_SUFFIX = r"[ _-]?(node|vertex)?[ _-]?(id|name|label)?"
_TAIL = re.compile(rf"(source|src|from|start|origin|sender|u|item|site|set){_SUFFIX}", re.I)
_HEAD = re.compile(
    rf"(target|tgt|dst|dest|destination|to|end|receiver|recipient|v|element|covers?|covered){_SUFFIX}",
    re.I,
)
WEIGHT = re.compile(r"weights?|w|value|count|costs?|prices?|probability|strength", re.I)
COST = re.compile(
    r"((unit|total)[ _-])?(costs?|prices?)([ _-]*[(\[].*|[ _-](in )?(eur|usd|gbp))?", re.I
)
_TOTAL = re.compile(
    r"((grand|sub)[ -]?)?(totals?|sum|summe|gesamt|totale|totaal)( costs?)?:?|", re.I
)
_NUMBERED = re.compile(r"(.{2,}?)[ _-]?(?:1\n\1[ _-]?2|a\n\1[ _-]?b)|head\ntail|tail\nhead", re.I)


def position_of(names: list[str], name: str) -> int:
    """Return where the column with this header stands, or else the one with this number from 1."""
    numbers = [str(place + 1) for place in range(len(names))]
    for known, spelt in (names, name), (list(map(str.lower, names)), name.lower()), (numbers, name):
        if known.count(spelt) > 1:
            raise FileFormatError(
                f"has several columns called {name!r}. Choose one by its number from 1."
            )
        if spelt in known:
            return known.index(spelt)
    raise FileFormatError(
        f"has no column {name!r}. Give one of {preview(names, 30)}, or its number from 1."
    )


def usual_ends(cells: list[str]) -> list[int]:
    """Return which cells name the two ends of an edge, if they are common names for that."""
    ends = [[i for i, cell in enumerate(cells) if name.fullmatch(cell)] for name in (_TAIL, _HEAD)]
    return [ends[0][0], ends[1][0]] if all(ends) else []


def named_ends(cells: list[str]) -> list[int]:
    """Return the usual ends, or else a pair such as node1 and node2 outside a longer series."""
    if ends := usual_ends(cells):
        return ends
    for at in range(len(cells) - 1):
        if _NUMBERED.fullmatch("\n".join(cells[at : at + 2])):
            series = [cell for cell in cells if cell[:-1] == cells[at][:-1]]
            return [at, at + 1] if len(series) <= 2 else []
    return []


def _recurs(table: Table, index: int, cell: str) -> bool:
    """Whether a cell stands again as a whole field below its row."""
    end = table.text.index(b"\n", table.starts[index])
    if not cell or table.text.find(cell.encode(), end) < 0:
        return False
    if len(cell) > 1000:  # Too long for a pattern, and for chance.
        return True
    edge, pad = (r"\s", '"') if table.separator == SPACE else ("\n" + table.separator, ' "')
    field = re.compile(rf"[{edge}][{pad}]*{re.escape(cell)}[{pad}]*[{edge}]".encode())
    return bool(field.search(table.text, end))


def _is_header(table: Table, index: int) -> bool:
    row, *below = table.rows[index:]
    if any(map(is_number, row)) or not (ends := named_ends(row)):
        return False
    name = row[ends[0]]
    in_series = any(cell.startswith(name[:-1]) for other in below for cell in other)
    if in_series and not _TAIL.fullmatch(name):
        return False
    return not any(_recurs(table, index, row[end]) for end in ends)


def _is_title(table: Table, index: int) -> bool:
    """Whether a row's shape or its lack of numbers sets it apart from the rows of data."""
    row, late = table.rows[index], table.rows[max(index + 1, min(5, len(table.rows) // 2)) :]
    if not late or all(map(is_number, row)):
        return False
    if len(row) == table.width:
        numeric = (all(map(is_number, column)) for column in zip(*late, strict=False))
        if not any(islice(numeric, table.width)) or any(map(is_number, row)):
            return False
    names = [cell for cell in row[:2] if not is_number(cell)]
    return bool(names) and (len(row) == 1 or not any(_recurs(table, index, cell) for cell in names))


def first_row(table: Table, header: bool | None) -> tuple[int, list[str]]:
    """Return the number of the first row of data, and the names of the columns if there are any."""
    rows = table.rows[:MAX_TITLES]
    if header is False:
        return 0, []
    for index, row in enumerate(rows):
        if _is_header(table, index) or (header and len(row) == table.width):
            return index + 1, row
        if all(map(is_number, row)):
            break
    first = next((index for index in range(len(rows)) if not _is_title(table, index)), 0)
    names = rows[first - 1] if first and len(rows[first - 1]) == table.width else []
    if len(names) == 2 and not WEIGHT.fullmatch(names[1]) and names != ["x", "y"]:
        table.warn(first - 1, f"is read as a header, not as data. {_IF_DATA}")
    return first, names


def titles(table: Table, count: int, could_be_data: bool) -> tuple[str, ...]:
    """Return the first rows, which are left out, and warn of those that may not be titles."""
    rows = table.rows[:count]
    for index, row in enumerate(rows):
        if could_be_data or len(row) == table.width:
            remedy = (
                'If it is data, put quotes around names with spaces; if not, start it with "# "'
            )
            table.warn(index, f"is left out as a title. {remedy}.")
    return tuple(" ".join(filter(None, row)) for row in rows)


def doubt_first_row(table: Table, first: int, pair: list[np.ndarray]) -> None:
    """Warn if the first row's names are the only ones that do not recur."""
    row = table.rows[first]
    if table.separator == SPACE or len(pair[0]) < 5 or any(map(is_number, row)):
        return
    if not any(_recurs(table, first, cell) for cell in row[:2]):
        names = np.concatenate([column[1:1000] for column in pair], dtype=object)
        if len(set(names)) < 0.75 * len(names):
            table.warn(first, f"is read as data, but may be a header. {_IF_HEADER}")


def without_totals(labels: np.ndarray, amounts: np.ndarray, path: object) -> np.ndarray:
    """Return the rows other than one that is called a total, or nothing, and adds up the rest."""
    rows = np.arange(len(labels))
    for row in sorted({0, len(labels) - 1}, reverse=True) if len(labels) > 1 else ():
        if _TOTAL.fullmatch(name := str(labels[row]).strip()):
            if np.isclose(amounts[row], amounts.sum() - amounts[row], rtol=0.005, atol=0):
                warn(f"In {path}, the row of totals ({name or 'no label'}) is left out.")
                return np.delete(rows, row)
            if name:
                warn(f"In {path}, {name!r} is read as a label, since it is not the others' total.")
    return rows
