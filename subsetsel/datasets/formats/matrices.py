"""Tables that are matrices: of nodes by nodes, or of items by elements."""

import re
import unicodedata

import numpy as np
import pandas as pd

from subsetsel._utils.checks import preview
from subsetsel.datasets.errors import FileFormatError, warn
from subsetsel.datasets.formats.reading import Reading, option, two_mode
from subsetsel.datasets.graph import from_edges
from subsetsel.datasets.text import FREE_BYTES
from subsetsel.datasets.text.cells import as_names, as_numbers, is_number
from subsetsel.datasets.text.headers import (
    COST,
    MAX_TITLES,
    WEIGHT,
    named_ends,
    titles,
    usual_ends,
    without_totals,
)
from subsetsel.datasets.text.table import SAMPLE, Table, split
from subsetsel.datasets.text.thousands import amounts_in

_MARKS = dict.fromkeys(["", "0", "false", "no"], "0") | dict.fromkeys(
    ["1", "true", "yes", "x", "✓"], "1"
)


def _mark(cell: str) -> str | None:
    return _MARKS.get(re.sub(r"(?<=^[01])[.,]0+$", "", cell.strip().lower()))


def _is_entry(cell: str) -> bool:
    return _mark(cell) is not None or is_number(cell)


def _plain(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _label_place(rows: list[list[str]], names: list[str]) -> int:
    """Return the first column, unless it holds entries and one other holds all the names."""
    if not names or not all(_is_entry(cells[0]) for cells in rows):
        return 0
    worded = {at for cells in rows for at, cell in enumerate(cells) if not _is_entry(cell)}
    place = min(worded, default=0)
    whole = all(len(cells) > place and not _is_entry(cells[place]) for cells in rows)
    return place if len(worded) == 1 and whole and place < len(names) else 0


def _to_front(cells: list[str], place: int) -> list[str]:
    return cells[place : place + 1] + cells[:place] + cells[place + 1 :]


def _heading(table: Table, header: bool | None) -> tuple[int, list[str]]:
    """Return the first row of data, and the header above it if there is one."""
    rows = table.rows
    width = max(map(len, rows[min(MAX_TITLES, len(rows) // 2) :]))
    if header is False:
        return 0, []
    for index, cells in enumerate(rows[: min(MAX_TITLES, len(rows) - 1)]):
        below = rows[index + 1]
        if len(cells) < max(width - 1, 2):
            if all(map(is_number, cells)):
                return index, []
        elif header or not cells[0]:
            return index + 1, cells
        elif len(cells) == width == 3 and is_number(cells[2]) and not is_number(cells[1]):
            return index, []  # Two names and a weight.
        elif not all(map(_is_entry, cells[1:])):
            if below[:1] != [""] and (
                (sum(not _is_entry(cell) for cell in below) < 3 and any(map(_is_entry, below)))
                or len(below) < width - 1
            ):
                return index + 1, cells
        else:  # Numbers head the columns if they are those of the rows, or none repeats.
            numbered = cells[1:] == [row[0] for row in rows[index + 1 :] if row] or (
                len(set(cells[1:])) == len(cells) - 1 > 2
            )
            return (index + 1, cells) if numbered and not is_number(cells[0]) else (index, [])
    return 0, []


def _told(table: Table, first: int, names: list[str]) -> str | None:
    """Return which kind of matrix the first rows show, if any."""
    rows = list(filter(None, table.rows[first:]))
    width = max(map(len, [names, *rows]))
    if not rows or width < 3:
        return None
    if usual_ends(names):
        return None
    if place := _label_place(rows, names):
        rows, names = [_to_front(cells, place) for cells in rows], _to_front(names, place)
    labels = [cells[0] for cells in rows]
    costs = {place for place, name in enumerate(names) if COST.fullmatch(name)}
    body = [cell for cells in rows for at, cell in enumerate(cells) if at and at not in costs]
    marked = all(map(_mark, set(body)))
    heads = set(map(_plain, names[len(names) == width :]))
    known = len(heads & set(map(_plain, labels)))
    if distinct := len(set(labels)) == len(labels):
        if known == len(labels) >= min(len(heads), 100):
            return "matrix"
        if 2 * known > max(len(labels), 2) and len(heads) == len(labels):
            raise table.row_error(
                first - 1,
                f"names {known} of the {len(labels)} rows, but not all: it lacks "
                f"{preview(name for name in labels if _plain(name) not in heads)}. For an "
                f"adjacency matrix, make the names agree. "
                f"For items by elements, pass {option('table')}.",
            )
        if names and width > 3 and not marked and not named_ends(names):
            _refuse_stray(table, first, body, labels)
    weighted = names and width == 3 and WEIGHT.fullmatch(names[-1])
    if weighted or 0 in named_ends(names) or not all(map(_is_entry, set(body))):
        return None
    numbered, label_marks = all(map(is_number, labels)), all(map(_mark, labels))
    if not numbered or (names and not label_marks):
        if marked and distinct and (names or width > 3):
            return "table"
        if not numbered:
            return None
    if any(len(cells) != width for cells in rows):
        return None
    marked &= label_marks
    corner = np.array([cells[: len(rows)] for cells in rows[:width]], dtype=object)
    square = len(rows) == width or width > len(rows) >= 100
    mirrored = square and (corner == corner.T).all()
    hollow = square and all(_mark(cell) == "0" for cell in corner.diagonal())
    if width > 3 and mirrored and (hollow or marked):
        return "matrix"
    if marked and not square and (names or width > 3):
        return "table"
    if (marked and len(rows) > 2) or (hollow and (mirrored or width > 3)):
        raise table.row_error(
            first,
            f"may start an adjacency matrix, a table of items by elements, or a list of edges. "
            f"Pass {option('matrix')}, {option('table')} or {option('edgelist')}.",
        )
    return None


def _refuse_stray(table: Table, first: int, body: list[str], labels: list[str]) -> None:
    """Name the cell that keeps named rows of mostly 0 and 1 from being such a table."""
    strays = [cell for cell in body if not _mark(cell)]
    if 2 * len(strays) < len(body) and not any(map(_is_entry, labels)):
        raise table.row_error(
            next(at for at, row in enumerate(table.rows) if at >= first and strays[0] in row),
            f"has {strays[0]!r} in what looks like a table of 0 and 1. Remove totals and remarks. "
            f"If any number but 0 means that an item covers an element, pass {option('table')}. "
            "If it lists pairs, choose them, as in --columns source=1,target=2.",
        )


def matrix(table: Table, format: str | None, header: bool | None, directed: bool) -> Reading | None:
    """Read a matrix. Without a format, return None if the table does not look like one."""
    if not table.rows:
        return None
    first, names = _heading(table, header)
    asked, format = format, format or _told(table, first, names)
    if not format:
        return None
    complain, is_table = table.complaints(first), format == "table"
    rows = [split(line, table.separator)[table.indent :] for line in table.lines(first)]
    width = max(map(len, [names, *rows]))
    if len(names) == width - 1 > 0:  # R leaves out the corner.
        names = ["", *names]
    if names and len(names) < width:
        raise complain(
            int(np.argmax([len(row) for row in rows])),
            "is longer than the header. Name every column.",
        )
    table.refuse_short_rows(first, width)
    if len(rows) * width > FREE_BYTES + len(table.text):  # A sheet stores no empty cells.
        raise FileFormatError(
            f"has {len(rows)} rows of {width} mostly empty cells, which is over the limit. "
            "List an item and an element per row instead."
        )
    place = _label_place(rows[:SAMPLE], names)
    grid = np.array(
        [_to_front(row + [""] * (width - len(row)), place) for row in rows], dtype=object
    )
    names = _to_front(names, place)
    labelled = not all(map(_is_entry, grid[:, 0])) or bool(names and not names[0])
    if names and not labelled:
        labelled = not all(map(_mark, grid[:, 0])) if is_table else len(rows) != width
    table.check_comments()
    items = (
        distinct_labels(grid[:, 0], table, first, "row")
        if labelled
        else np.arange(1, len(rows) + 1)
    )
    kept, costs, taken = list(range(labelled, width)), None, []
    if labelled and names and names[0]:
        taken.append(f"{'item' if format == 'table' else 'node'}={names[0]}")
    priced = [place for place in kept if names and COST.fullmatch(names[place])]
    if is_table and priced:
        kept.remove(priced[0])
        column = priced[0] - (priced[0] <= place)  # Where it stood before the labels were moved.
        costs = amounts_in(table, first, column, grid[:, priced[0]])
        taken.append(f"cost={names[priced[0]]}")
    if not kept:
        raise complain(0, "has only a label. Give a row of numbers beside it.")
    elements = np.arange(1, len(kept) + 1)
    if names:
        elements = distinct_labels(np.array(names, dtype=object)[kept], table, first - 1, "column")
    codes, cells = pd.factorize(grid[:, kept].ravel())
    values = as_numbers(
        np.array([_mark(cell) or cell for cell in cells], dtype=object),
        table.separator,
        lambda cell, message: complain(int(np.argmax(codes == cell)) // len(kept), message),
    )[codes].reshape(len(rows), -1)
    binary = ((values == 0) | (values == 1)).all(axis=1)
    kind = "an element" if is_table else "a node"
    told = ", ".join([*taken, f"{kind} in each {'other ' * bool(taken)}column"])
    above = titles(table, first - bool(names), could_be_data=not names and labelled)
    if is_table:
        kept_rows = without_totals(items, values.sum(axis=1), "the table")
        odd = ~binary[kept_rows]
        if not asked and odd.any():
            raise complain(
                int(kept_rows[odd.argmax()]),
                "has a number other than 0 and 1, unlike the rows above it. If any number but 0 "
                f"means that an item covers an element, pass {option('table')}.",
            )
        if len(kept_rows) < len(items):
            items = distinct_labels(items[kept_rows], table, first, "row")
            values, costs = values[kept_rows], None if costs is None else costs[kept_rows]
        covering, covered = np.nonzero(values)
        content = two_mode(covering, covered, items, elements, costs)
        return Reading("table of items by elements", content, told, above)
    order = _positions(items, elements) if labelled and names else np.arange(len(kept))
    if len(items) != len(elements) or (order < 0).any():
        odd = np.setxor1d(items.astype(str), elements.astype(str)).tolist()
        raise FileFormatError(
            f"has {len(items)} rows and {len(elements)} columns, which are not the same nodes. "
            f"Only one side has {preview(odd)}. "
            f"Check that it is not cut off. For items by elements, pass {option('table')}."
        )
    tails, heads = np.nonzero(values)
    weights = None if binary.all() else values[tails, heads]
    if weights is not None and len(weights) == len(items) * (len(items) - 1) and len(items) > 3:
        warn(
            "Every node is joined to every other. If the entries are distances, list them as "
            "site, client and distance for `subsetsel sites`."
        )
    graph = from_edges(tails, order[heads], items if labelled else elements, weights, directed)
    return Reading("adjacency matrix", graph, told, above)


def _positions(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return each column's row, or else -1. Letter case counts only where it tells nodes apart."""
    for spelt in (str, _plain):
        place = {spelt(str(name)): at for at, name in enumerate(rows)}
        order = np.array([place.get(spelt(str(name)), -1) for name in columns])
        if (order >= 0).all() and len(set(order)) == len(order):
            return order
    return np.full(len(columns), -1)


def distinct_labels(cells: np.ndarray, table: Table, first: int, kind: str) -> np.ndarray:
    def complain(index: int, message: str) -> FileFormatError:
        return table.row_error(first + index if kind == "row" else first, message)

    labels = as_names(cells, complain)
    if (twice := pd.Index(labels).duplicated()).any():
        index = int(twice.argmax())
        raise complain(index, f"names a second {kind} {cells[index]!r}. Make the names differ.")
    return labels
