"""What a reader makes of a file."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from subsetsel.datasets.errors import FileFormatError
from subsetsel.datasets.graph import Graph

MAX_ISOLATED = 10_000_000  # Declared nodes beyond those that the entries could name.


class TwoMode(NamedTuple):
    """Items by elements, which are different things even where their labels are the same."""

    matrix: sparse.csr_array
    items: np.ndarray
    elements: np.ndarray
    costs: np.ndarray | None = None


class Reading(NamedTuple):
    format: str  # In words.
    content: Graph | TwoMode
    columns: str = ""  # Which were taken for what, and which were not used.
    titles: tuple[str, ...] = ()  # The lines above the table.
    described: str = ""  # What it holds, where "items and elements" would say too little.


def two_mode(
    rows: np.ndarray,
    columns: np.ndarray,
    items: np.ndarray,
    elements: np.ndarray,
    costs: np.ndarray | None = None,
) -> TwoMode:
    """Return the table in which the item at `rows[i]` covers the element at `columns[i]`."""
    entries = (np.ones(len(rows), dtype=bool), (rows, columns))
    matrix = sparse.csr_array(entries, shape=(len(items), len(elements)))
    return TwoMode(matrix, items, elements, costs)


def numbers_to(declared: int, n_entries: int) -> np.ndarray:
    """Return the labels from 1 to a declared count, if a file of its size may declare so many."""
    if not 0 < declared <= min(MAX_ISOLATED + 2 * n_entries, 2**31 - 1):
        raise FileFormatError(
            f"has {declared} nodes for {n_entries} entries. The limit is from 1 node to "
            f"{MAX_ISOLATED:,} more than the entries could name. "
            'If the numbers are labels, pass format="edgelist".'
        )
    return np.arange(1, declared + 1)


def check_count(found: int, promised: int | None) -> None:
    if promised is not None and found != promised:
        cause = (
            "It is cut off; download it again." if found < promised else "Correct its size line."
        )
        raise FileFormatError(f"promises {promised} entries, but has {found}. {cause}")


def option(format: str) -> str:
    return f'format="{format}" (--format {format})'
