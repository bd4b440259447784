"""Columns with so many levels that they would fit any target."""

import numpy as np

from subsetsel.objectives.features.tables.reading import Table

SHUFFLES = 30
EVIDENCE = 6.0  # Standard deviations above what shuffled levels explain.
MOST_ROWS = 20_000


def idle_columns(
    table: Table, targets: np.ndarray, weights: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    """Mark names of rows, and many levels that tell no more about the rows' targets than chance."""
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
    """Return the sum of squares between levels. Those of few rows are shrunk, to calm its tail."""
    totals = np.bincount(codes, weights) + 5 * weights.mean()
    return float(sum(np.bincount(codes, own) ** 2 @ (1 / totals) for own in pulls))
