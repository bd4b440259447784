"""Reading the tables that go with a problem: costs, weights and groups."""

import re
import unicodedata
from collections.abc import Container
from os import PathLike

import numpy as np
import pandas as pd

from subsetsel.datasets.errors import FileFormatError, warn
from subsetsel.datasets.formats.suites.junit import is_junit, read_seconds
from subsetsel.datasets.text import FilePath, opened
from subsetsel.datasets.text.cells import (
    as_codes,
    as_names,
    counts_rows,
    is_number,
    kind_of,
    one_each,
)
from subsetsel.datasets.text.headers import COST, MAX_TITLES, WEIGHT, titles, without_totals
from subsetsel.datasets.text.table import SPACE, Table
from subsetsel.datasets.text.thousands import amounts_in

_REMARK = re.compile(r"(note|comment|remark|description|unit|currency|date)s?", re.I)
_LABEL = re.compile(r"(item|site|node|vertex|element|label|name|id)([ _-]?(id|name))?", re.I)


def read_costs(path: str | PathLike[str]) -> pd.Series:
    """Read a label and a number per row, such as items' costs or elements' weights.

    It takes the same packing, encodings, separators and labels as :func:`read_graph`, a title and
    a header, and decimal commas. The columns may come in any order. Further columns and a row of
    totals are left out with a warning. From JUnit XML it reads the seconds of each test, under
    pytest's ids.

    Returns
    -------
    Series
        Indexed by label, ready for ``fit(objective, cost)`` or ``Coverage(weights=...)``.
    """
    if is_junit(path):
        return read_seconds(path)
    with opened(path) as text:
        table = Table(text, n_labels=1)
        first, names, amount = _layout(table)
        complain = table.complaints(first)
        others = [place for place in range(max(len(names), 2)) if place != amount]
        columns = table.columns(first, others)
        if not max(amount, 1) < len(columns) <= max(len(names), 2):
            raise complain(
                0,
                f"has {len(columns)} fields. Give a label and a number, with quotes around "
                "either if it holds the separator.",
            )
        others = [place for place in others if place < len(columns)]
        label = _label_column(names, columns, others)
        if unused := [names[place] for place in others if place != label and names[place]]:
            warn(
                f"In {path}, the label is {names[label]!r} and the number is {names[amount]!r}; "
                f"not used: {', '.join(unused)}."
            )
        amounts = amounts_in(table, first, amount, columns[amount])
        kept = without_totals(columns[label], amounts, path)

        def complain_of_kept(row: int, message: str) -> Exception:
            return complain(int(kept[row]), message)

        (codes,), labels = as_codes([columns[label][kept]], complain_of_kept)
        amounts = amounts[kept]
        if (amounts < 0).any():
            raise complain_of_kept(
                int(np.argmax(amounts < 0)), "has a negative number. Give at least 0."
            )
        amounts = one_each(codes, labels, amounts, complain_of_kept, "number")
        if labels.dtype != np.int64:
            for start, cells in table.doubtful_comments():
                if is_number(cells[amount]):
                    raise table.error(
                        start, "may be a comment or a row. Put quotes around a label."
                    )
        return pd.Series(amounts, index=labels).iloc[pd.unique(codes)]


def _layout(table: Table) -> tuple[int, list[str], int]:
    """Return the first row of data, the header if it names the numbers, and where those stand."""
    rows = table.rows[:MAX_TITLES]
    late = table.rows[len(table.rows) // 2 :]
    amount = int(
        not all(
            len(c) == 2
            and is_number(c[0])
            and not re.search(r"^[\W\d]|^(nan?|n/a|null|inf)$", c[1], re.I)
            for c in late
        )
    )
    for index, cells in enumerate(rows):
        if _is_data(cells if amount else cells[::-1], table):
            break
        found = ([p for p, cell in enumerate(cells) if n.fullmatch(cell)] for n in (COST, WEIGHT))
        named = next((places for places in found if len(places) == 1), None)
        fits = len(cells) == table.width or (len(cells) > table.width and table.separator != SPACE)
        if named and len(cells) > 1 and fits and index + 1 < len(table.rows):
            table.width = len(cells)
            return index + 1, cells, named[0]
    else:
        raise FileFormatError(
            'has no rows of a label and a number. Give two columns, or head one of more "cost".'
        )
    full = [number for number, cells in enumerate(rows[:index]) if len(cells) == table.width]
    # Below a header every row is data, however odd. Words above it may be a title of any length.
    first = full[0] + 1 if full and table.separator != SPACE else index
    if not full and any(is_number(cell) for cells in rows[:first] for cell in cells[1:]):
        titles(table, first, could_be_data=True)
    return first, [], amount


def _label_column(names: list[str], columns: list[np.ndarray], others: list[int]) -> int:
    """Return the first column that can tell the rows apart, or else one headed like labels."""
    if len(others) == 1:
        return others[0]
    fitting = [
        place
        for place in others
        if not _REMARK.fullmatch(names[place])
        and kind_of(columns[place]) != "fractions"
        and (names[place] or not counts_rows(columns[place]))
    ] or others
    if pd.Index(columns[fitting[0]]).is_unique:
        return fitting[0]
    return next((place for place in fitting if _LABEL.fullmatch(names[place])), fitting[0])


def _is_data(cells: list[str], table: Table) -> bool:
    """A row whose number is merely mistyped or missing is data too, and gets an error."""
    amount = re.compile(r"[^a-z]*\d.*|nan?|n/a|null|-?inf|-", re.I)
    return len(cells) == table.width > 1 and bool(cells[0] and amount.fullmatch(cells[-1]))


def read_groups(path: FilePath, labels: np.ndarray) -> pd.Series:
    """Read a label and a group's name per row, for the items with these `labels`.

    Rows about anything else are ignored. That is also what tells a title or a header from data.
    """
    known = {str(label): label for label in labels.tolist()}
    with opened(path) as text:
        table = Table(text, n_labels=2)
        first, named = _group_layout(table, known)
        complain = table.complaints(first)
        columns = table.columns(first, named or [0, 1])
        columns = [columns[index] for index in named if index < len(columns)] or columns
        if len(columns) != 2:
            raise complain(
                0,
                f"has {len(columns)} fields. Give a label and a group, with quotes around "
                'either if it holds the separator, or head one of more columns "group".',
            )
        (items,), spelt = as_codes(columns[:1], complain)
        groups = one_each(items, spelt, as_names(columns[1], complain), complain, "group")
        found = dict(zip(map(str, spelt), groups, strict=True))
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
        cells = [unicodedata.normalize("NFC", cell) for cell in row]
        is_data = len(cells) == table.width > 0 and cells[named[0] if named else 0] in known
        if is_data or index == MAX_TITLES:
            return index, named
        heads = [place for place, cell in enumerate(cells) if cell.lower() in ("group", "groups")]
        if not named and len(heads) == 1 and 1 < len(cells) == table.width:
            named = [int(heads[0] == 0), heads[0]]
    raise FileFormatError(
        "has no row that starts with an item's label. Give a label and a group per row."
    )
