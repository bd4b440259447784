"""Reading the tables that go with a problem: costs, weights, groups, and what items cover."""

import functools
import re
import unicodedata
from collections.abc import Container
from os import PathLike

import numpy as np
import pandas as pd

from subsetsel.datasets.cells import as_codes, as_numbers, is_number
from subsetsel.datasets.headers import MAX_TITLES, WEIGHT, read_pairs
from subsetsel.datasets.table import SPACE, Table
from subsetsel.datasets.text import FileFormatError, opened


def read_costs(path: str | PathLike[str]) -> pd.Series:
    """Read a label and a number per row, such as items' costs or elements' weights.

    It takes the same packing, encodings, separators and labels as :func:`read_graph`, a title and
    a header, and decimal commas.

    Returns
    -------
    Series
        Indexed by label, ready for ``fit(objective, cost)`` or ``Coverage(weights=...)``.
    """
    with opened(path) as text:
        table = Table(text, n_labels=1)
        first, named = _layout(table)
        complain = functools.partial(table.row_error, first)
        columns = table.columns(first, named[:1] or [0])
        columns = [columns[index] for index in named if index < len(columns)] or columns
        if len(columns) != 2:
            raise complain(
                0,
                f"has {len(columns)} fields. Give a label and a number, with quotes around "
                "either if it holds the separator.",
            )
        (codes,), labels = as_codes(columns[:1], complain)
        amounts = as_numbers(columns[1], table.separator, complain)
        if (amounts < 0).any():
            raise complain(int(np.argmax(amounts < 0)), "has a negative number. Give at least 0.")
        firsts = np.unique(codes, return_index=True)[1]
        if (clash := amounts != amounts[firsts][codes]).any():
            row = int(clash.argmax())
            raise complain(
                row, f"gives '{labels[codes[row]]}' a second, different number. Keep one."
            )
        if labels.dtype != np.int64:
            for row_above in table.doubtful_comments():
                if is_number(row_above.cells[1]):
                    raise table.error(
                        row_above.start, "may be a comment or a row. Put quotes around a label."
                    )
        rows = np.sort(firsts)
        return pd.Series(amounts[rows], index=labels[codes[rows]])


def _layout(table: Table) -> tuple[int, list[int]]:
    """Return the first row of data, and the columns of label and number if a header names them."""
    rows = [row.cells for row in table.rows[:MAX_TITLES]]
    for index, cells in enumerate(rows):
        if _is_data(cells, table):
            break
        amounts = [place for place, cell in enumerate(cells) if WEIGHT.fullmatch(cell)]
        if len(amounts) == 1 and 1 < len(cells) == table.width and index + 1 < len(table.rows):
            return index + 1, [int(amounts[0] == 0), amounts[0]]
    else:
        raise FileFormatError(
            'has no rows of a label and a number. Give two columns, or head one of more "cost".'
        )
    full = [number for number, cells in enumerate(rows[:index]) if len(cells) == table.width]
    # Below a header every row is data, however odd. Words above it may be a title of any length.
    return (full[0] + 1 if full and table.separator != SPACE else index), []


def _is_data(cells: list[str], table: Table) -> bool:
    """A row whose number is merely mistyped or missing is data too, and gets an error."""
    amount = re.compile(r"[^a-z]*\d.*|nan?|n/a|null|-?inf|-", re.I)
    return len(cells) == table.width > 1 and bool(cells[0] and amount.fullmatch(cells[-1]))


def read_groups(path: str | PathLike[str], labels: np.ndarray) -> pd.Series:
    """Read a label and a group's name per row, for the items with these `labels`.

    Rows about anything else are ignored. That is also what tells a title or a header from data.
    """
    known = {str(label): label for label in labels.tolist()}
    with opened(path) as text:
        table = Table(text, n_labels=2)
        first, named = _group_layout(table, known)
        complain = functools.partial(table.row_error, first)
        columns = table.columns(first, named or [0, 1])
        columns = [columns[index] for index in named if index < len(columns)] or columns
        if len(columns) != 2:
            raise complain(
                0,
                f"has {len(columns)} fields. Give a label and a group, with quotes around "
                'either if it holds the separator, or head one of more columns "group".',
            )
        (items,), spelt = as_codes(columns[:1], complain)
        (groups,), names = as_codes(columns[1:], complain)
        firsts = np.unique(items, return_index=True)[1]
        if (clash := groups != groups[firsts][items]).any():
            row = int(clash.argmax())
            raise complain(row, f"puts '{spelt[items[row]]}' in a second group. Keep one.")
        found = dict(zip(map(str, spelt), names[groups[firsts]], strict=True))
        if missing := [word for word in known if word not in found]:
            raise FileFormatError(
                f"gives no group to {len(missing)} of the {len(known)} items, such as "
                f"'{missing[0]}'. Give each item a row of its label and its group."
            )
        return pd.Series([found[word] for word in known], index=list(known.values()))


def _group_layout(table: Table, known: Container[str]) -> tuple[int, list[int]]:
    """Return the first row of data, and the columns of label and group if a header names them."""
    named: list[int] = []
    for index, row in enumerate(table.rows):
        cells = [unicodedata.normalize("NFC", cell) for cell in row.cells]
        if len(cells) == table.width > 0 and cells[named[0] if named else 0] in known:
            return index, named
        if index == MAX_TITLES:
            return index, named
        heads = [place for place, cell in enumerate(cells) if cell.lower() in ("group", "groups")]
        if not named and len(heads) == 1 and 1 < len(cells) == table.width:
            named = [int(heads[0] == 0), heads[0]]
    raise FileFormatError(
        "has no row that starts with an item's label. Give a label and a group per row."
    )


def read_memberships(
    path: str | PathLike[str], header: bool | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Read rows of an item and an element that it covers."""
    with opened(path) as text:
        table = Table(text, n_labels=2)
        pairs = read_pairs(table, header)
        complain = functools.partial(table.row_error, pairs.first)
        if pairs.weights is not None:
            raise complain(0, "has a third field. Give an item and an element per line.")
        (rows,), items = as_codes([pairs.tails], complain)
        (columns,), elements = as_codes([pairs.heads], complain)
        return items[rows], elements[columns]
