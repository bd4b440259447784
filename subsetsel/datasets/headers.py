"""Telling a table's title and header from its first rows, without losing a row in silence."""

import functools
import re
import warnings
from typing import NamedTuple

import numpy as np

from subsetsel.datasets.cells import as_codes, as_numbers, is_number
from subsetsel.datasets.table import SPACE, Row, Table
from subsetsel.datasets.text import FileFormatError, line_at

MAX_TITLES = 6
_SUFFIX = r"[ _-]?(node|vertex)?[ _-]?(id|name|label)?"
_TAIL = re.compile(rf"(source|src|from|start|origin|sender|u|item|site|set){_SUFFIX}", re.I)
_HEAD = re.compile(
    rf"(target|tgt|dst|dest|destination|to|end|receiver|recipient|v|element|covers?|covered){_SUFFIX}",
    re.I,
)
WEIGHT = re.compile(r"weights?|w|value|count|costs?|prices?|probability|strength", re.I)
_NUMBERED = re.compile(r"(.{2,}?)[ _-]?(?:1\n\1[ _-]?2|a\n\1[ _-]?b)|head\ntail|tail\nhead", re.I)


class Pairs(NamedTuple):
    tails: np.ndarray
    heads: np.ndarray
    weights: np.ndarray | None
    first: int  # The number of the first row of data, for `Table.row_error`.


def _named_ends(cells: list[str]) -> list[int]:
    """Return which cells name the two ends of an edge, if they are common names for that."""
    ends = [[i for i, cell in enumerate(cells) if name.fullmatch(cell)] for name in (_TAIL, _HEAD)]
    return [ends[0][0], ends[1][0]] if all(ends) else []


def _recurs(table: Table, row: Row, cell: str) -> bool:
    """Whether a cell stands again as a whole field below its row."""
    edge = r"\s" if table.separator == SPACE else "\n" + table.separator
    field = re.compile(rf'[{edge}][ "]*{re.escape(cell)}[ "]*[{edge}]'.encode())
    return (
        bool(cell)
        and table.text.find(cell.encode(), row.end) >= 0
        and bool(field.search(table.text, row.end - 1))
    )


def _is_header(table: Table, index: int) -> bool:
    row, below = table.rows[index], table.rows[index + 1 :]
    if len(row.cells) < 2 or any(map(is_number, row.cells)):
        return False
    stem = row.cells[0][:-1]
    numbered = _NUMBERED.fullmatch("\n".join(row.cells[:2])) and not any(
        cell.startswith(stem) for other in below for cell in other.cells
    )
    return bool(_named_ends(row.cells) or numbered) and not any(
        _recurs(table, row, cell) for cell in row.cells[:2]
    )


def _is_title(table: Table, index: int) -> bool:
    """Whether a row's shape or its lack of numbers sets it apart from the rows of data."""
    row, late = table.rows[index], table.rows[max(index + 1, min(5, len(table.rows) // 2)) :]
    if not late or all(map(is_number, row.cells)):
        return False
    if len(row.cells) == table.width:
        numeric = [
            all(len(r.cells) > i and is_number(r.cells[i]) for r in late)
            for i in range(table.width)
        ]
        if not any(numeric) or any(map(is_number, row.cells)):
            return False
    names = [cell for cell in row.cells[:2] if not is_number(cell)]
    return bool(names) and (
        len(row.cells) == 1 or not any(_recurs(table, row, cell) for cell in names)
    )


def _first_row(table: Table, header: bool | None) -> tuple[int, list[str]]:
    """Return the number of the first row of data, and the names of the columns if there are any."""
    rows = table.rows[:MAX_TITLES]
    if header is False:
        return 0, []
    for index, row in enumerate(rows):
        if _is_header(table, index) or (header and len(row.cells) == table.width):
            return index + 1, row.cells
        if all(map(is_number, row.cells)):
            break
    first = next((index for index in range(len(rows)) if not _is_title(table, index)), 0)
    names = rows[first - 1].cells if first and len(rows[first - 1].cells) == table.width else []
    if first and len(rows[first - 1].cells) == table.width == 2:
        _warn(table, rows[first - 1], "is read as a header, not as data", "header=False")
    return first, names


def _warn(table: Table, row: Row, reading: str, remedy: str) -> None:
    flag = "--header" if remedy == "header=True" else "--no-header"
    line = line_at(table.text, row.start)
    message = f"Line {line}, {row.cells}, {reading}. If that is wrong, pass {remedy} ({flag})."
    warnings.warn(message, UserWarning, stacklevel=6)


def read_pairs(table: Table, header: bool | None) -> Pairs:
    """Return two columns of names and perhaps one of weights, from below any title and header."""
    first, names = _first_row(table, header)
    if first >= len(table.rows):
        raise FileFormatError("has no rows of data. Give two names per line.")
    if table.width < 2:
        raise table.row_error(
            first,
            0,
            "has one field. Give two names per line, split by space, tab, comma or semicolon.",
        )
    if names and len(names) < table.width:
        raise table.row_error(
            first,
            0,
            f"has {table.width} fields under {len(names)} headings. Name every column, and put "
            "quotes around names and numbers that hold the separator.",
        )
    names = names if len(names) == table.width else []
    index_column = len(names) > 2 and not names[0]
    ends = _named_ends(names) or ([1, 2] if index_column else [0, 1])
    columns = table.columns(first, ends)
    complain = functools.partial(table.row_error, first)
    others = [i for i in range(index_column, len(columns)) if i not in ends]
    weighty = [i for i in others if names and WEIGHT.fullmatch(names[i])]
    if (
        not weighty
        and len(others)
        and (not names or (len(others) == 1 and is_number(str(columns[others[0]][0]))))
    ):
        weighty = others
    weights = as_numbers(columns[weighty[0]], table.separator, complain) if weighty else None
    pairs = Pairs(columns[ends[0]], columns[ends[1]], weights, first)
    if not all(column.dtype == np.int64 for column in pairs[:2]):
        _check_names(table, pairs, doubt_header=header is None and not names)
    return pairs


def _check_names(table: Table, pairs: Pairs, doubt_header: bool) -> None:
    for row in table.doubtful_comments():
        if not _named_ends([row.cells[0][1:], *row.cells[1:]]):
            raise table.error(
                row.start,
                f"may be a comment or a row that starts with the name {row.cells[0]!r}. "
                f"Put quotes around a name, or a space after the {row.cells[0][0]} of a comment.",
            )
    row, count = table.rows[pairs.first], len(pairs.tails)
    doubt_header &= table.separator != SPACE and count >= 5 and not any(map(is_number, row.cells))
    if doubt_header and not any(_recurs(table, row, cell) for cell in row.cells[:2]):
        sample = [column[1:1000] for column in pairs[:2]]
        labels = as_codes(sample, lambda index, m: table.row_error(pairs.first, index + 1, m))[1]
        if len(labels) < 1.5 * len(sample[0]):  # Other names recur.
            _warn(table, row, "is read as data, but may be a header", "header=True")
