"""Columns that mislead: identifiers, categories that would fit any target, and leaks."""

import re

import numpy as np
import pandas as pd
from scipy import sparse

from subsetsel.objectives.features.tables.reading import NAMES, Table
from subsetsel.objectives.features.tables.text import MANY_VALUES

SHUFFLES = 30
EVIDENCE = 6.0  # Standard deviations above what shuffled categories explain.
MOST_ROWS = 20_000
IDENTIFIER = re.compile(
    r"(?i:(^|[\W_])(id|key|no|number)\W*$|^id[\W_]|^unnamed: )|[a-z](Id|ID|No|Number)$"
)
TIME = re.compile(r"(?i)year|month|week|day|hour|date|time")
REPEATS = 15  # Measurements are never all different where chance would give so many repeats.
LEAK_ROWS, LEAK_CELLS = 1000, 200_000
LEAK_EVIDENCE = 10  # Rows that must differ from the commonest target.
CLASS_LEAK, VALUE_LEAK = 0.01, 0.001  # The share of the target that a leak leaves unexplained.


def numeric_identifiers(table: Table, labels: np.ndarray) -> np.ndarray:
    """Mark whole numbers that name the rows: by their header, or since they avoid repeats."""
    found = np.zeros(table.shape[1], dtype=bool)
    if sparse.issparse(table.matrix) or labels.dtype.kind == "i":
        return found
    head = _cells(table, slice(MANY_VALUES))
    varied = (np.diff(np.sort(head, axis=0), axis=0) != 0).sum(axis=0) > 0.75 * MANY_VALUES
    if not len(places := np.flatnonzero(varied & (head == head.round()).any(axis=0))):
        return found
    cells = np.sort(_cells(table, slice(MOST_ROWS)).T[places])
    n_known, repeats = (~np.isnan(cells)).sum(axis=1), (cells[:, 1:] == cells[:, :-1]).sum(axis=1)
    by_chance = n_known**2 / (2 * (np.nanmax(cells, axis=1) - cells[:, 0] + 1))
    avoids = by_chance >= REPEATS * (1 + repeats)
    different = (n_known >= MANY_VALUES) & (repeats < (1 - NAMES) * n_known)
    for row in np.flatnonzero(different & ~(cells > np.floor(cells)).any(axis=1)):
        header = str(labels[places[row]])
        found[places[row]] = IDENTIFIER.search(header) or (avoids[row] and not TIME.search(header))
    return found


def leaks(
    table: Table, targets: np.ndarray, classes: np.ndarray | None, rows: np.ndarray
) -> dict[int, bool]:
    """Return the columns that alone fix the target, the plainest first.

    With each comes whether it does so only by where it is missing. In the order of such a column,
    neighbouring rows have the same target, as in Chatterjee's rank correlation.
    """
    if sparse.issparse(table.matrix) or (classes is None and targets.shape[1] > 1):
        return {}
    most = np.clip(LEAK_CELLS // table.shape[1], 100, LEAK_ROWS)
    rows = np.random.default_rng(0).permutation(rows)  # A sorted table must not break the ties.
    if classes is None:
        rows = rows[:most]
        y = pd.Series(targets[rows, 0]).rank().to_numpy()
    else:  # As many of each class, so that a rare one counts.
        rows = rows[np.bincount(classes)[classes[rows]] > 1]  # One row has no neighbour.
        places = pd.Series(rows).groupby(classes[rows]).cumcount()
        rows = rows[np.sort(np.argsort(places.to_numpy(), kind="stable")[:most])]
        y = classes[rows]
    counts = np.unique(y, return_counts=True)[1]
    if len(rows) - counts.max(initial=0) < LEAK_EVIDENCE:
        return {}
    cells = _cells(table, rows)
    order = np.argsort(cells, axis=0)
    ranked, steps = np.take_along_axis(cells, order, axis=0), abs(np.diff(y[order], axis=0))
    tied = (ranked[1:] == ranked[:-1]) | np.isnan(ranked[:-1])
    n_values = 1 + (~tied).sum(axis=0)
    # Where one common value gives way to the next, the target may change too.
    steps[1:-1][tied[:-2] & ~tied[1:-1] & tied[2:] & (n_values <= MANY_VALUES)] = 0
    if classes is None:
        unexplained = (np.maximum(steps - 1, 0) ** 2).mean(axis=0) / (2 * y.var() * VALUE_LEAK)
    else:
        unexplained = (steps > 0).mean(axis=0) / (1 - counts @ counts / len(y) ** 2) / CLASS_LEAK
    # A calendar rises evenly, and follows any trend or sorted target without knowing it.
    rises = np.diff(_cells(table, slice(LEAK_EVIDENCE)), axis=0)
    found = np.flatnonzero((unexplained < 1) & ~(np.ptp(rises, axis=0) < abs(rises[0]) / 5))
    if len(found) > max(3, table.shape[1] / 2):
        return {}  # The rows are copies of a few, which any column tells apart.
    return {
        place: pd.Series(y[~np.isnan(cells[:, place])]).value_counts(normalize=True).max() > 0.99
        for place in found[np.lexsort((n_values[found], unexplained[found]))].tolist()
    }


def _cells(table: Table, rows: np.ndarray | slice) -> np.ndarray:
    """Return numbers and the codes of categories at some rows, with NaN for missing values."""
    if table.matrix is not None:
        return table.matrix[rows]
    return np.column_stack(
        [
            np.where(each.n_levels and each.values == each.missing, np.nan, each.values)
            for each in table.at(rows)
        ]
    )


def idle_columns(
    table: Table, targets: np.ndarray, weights: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    """Mark names of rows, and many categories that tell no more about the targets than chance."""
    idle = np.zeros(table.shape[1], dtype=bool)
    if not (places := [place for place, each in enumerate(table.columns) if each.many_levels]):
        return idle
    rng = np.random.default_rng(0)
    rows = rng.permutation(rows[weights[rows] > 0])[:MOST_ROWS]
    weights, targets = weights[rows], targets[rows]
    pulls = (targets - weights @ targets / weights.sum()).T * weights
    orders = [np.arange(len(rows)), *(rng.permutation(len(rows)) for _ in range(SHUFFLES))]
    for place in places:
        codes = table.columns[place].values[rows].astype(np.intp)
        own, *chance = (_explained(codes[order], pulls, weights) for order in orders)
        idle[place] = own <= np.mean(chance) * (1 + 1e-9) + EVIDENCE * np.std(chance)
        idle[place] |= table.columns[place].names_rows
    return idle


def _explained(codes: np.ndarray, pulls: np.ndarray, weights: np.ndarray) -> float:
    """Return the sum of squares between categories. Small ones are shrunk, to calm its tail."""
    totals = np.bincount(codes, weights) + 5 * weights.mean()
    return float(sum(np.bincount(codes, own) ** 2 @ (1 / totals) for own in pulls))
