"""A table as the terms of a linear model. Each column becomes a block of terms."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from subsetsel.objectives.features.r_squared import SharedRSquared
from subsetsel.objectives.features.tables.reading import Column, Table

# So many categories get an indicator each: usually, and where that would make too many cells.
INDICATED, INDICATED_IF_LARGE, MOST_CELLS = 12, 3, 40_000_000
PARTS = 5  # A training row's category is the mean target of the rows in the other parts.
PRIOR_ROWS = 10


class Design(NamedTuple):
    terms: Any
    owners: np.ndarray  # Per term: the position of its column.


class Encoder:
    """Missing numbers get the median and an indicator; categories, indicators or mean targets."""

    def __init__(self, table: Table, targets: np.ndarray, weights: np.ndarray) -> None:
        self.table, self.targets, self.weights = table, targets, weights
        indicators = sum(each.n_levels for each in table.columns if each.n_levels <= INDICATED)
        few = INDICATED if indicators * table.shape[0] <= MOST_CELLS else INDICATED_IF_LARGE
        self.indicated = max(few, targets.shape[1] + 1)

    def design(
        self, train: np.ndarray, columns: np.ndarray | None = None, new: np.ndarray | None = None
    ) -> Design:
        """Return the terms of the rows `train` and then `new`, learning only from the former."""
        rows, matrix = train if new is None else np.append(train, new), self.table.matrix
        if matrix is not None:
            matrix = matrix if columns is None else matrix[:, columns]
            every = np.array_equal(rows, np.arange(matrix.shape[0]))
            return Design(matrix if every else matrix[rows], np.arange(matrix.shape[1]))
        places = range(self.table.shape[1]) if columns is None else columns
        blocks = [self._block(self.table.columns[place], train, rows) for place in places]
        owners = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])
        return Design(np.vstack([np.empty((0, len(rows))), *blocks]).T, owners)

    def _block(self, column: Column, train: np.ndarray, rows: np.ndarray) -> np.ndarray:
        values = column.values[rows]
        if column.n_levels > self.indicated:
            return self._mean_targets(values.astype(np.intp), column.n_levels, train)
        if column.n_levels:
            return values == np.arange(1, max(2, column.n_levels))[:, None]
        if not (missing := np.isnan(values)).any():
            return values[None]
        known = values[: len(train)][~missing[: len(train)] & (self.weights[train] > 0)]
        return np.array(
            [np.where(missing, np.median(known) if len(known) else 0.0, values), missing]
        )

    def _mean_targets(self, codes: np.ndarray, n_levels: int, train: np.ndarray) -> np.ndarray:
        """No row's own target enters its terms."""
        weights, targets = self.weights[train], self.targets[train]
        parts = np.full(len(codes), PARTS)
        parts[: len(train)] = np.random.default_rng(0).integers(PARTS, size=len(train))
        cells = parts * n_levels + codes

        def in_other_parts(amounts: np.ndarray) -> np.ndarray:
            sums = np.bincount(cells[: len(train)], amounts, (PARTS + 1) * n_levels)
            sums = sums.reshape(PARTS + 1, n_levels)
            return sums.sum(axis=0) - sums

        totals, block = in_other_parts(weights), []
        prior = PRIOR_ROWS * weights[weights > 0].mean()
        for target in targets.T:
            sums = in_other_parts(weights * target)
            means = sums.sum(axis=1) / np.maximum(totals.sum(axis=1), 1e-300)
            block.append(((sums - totals * means[:, None]) / (totals + prior)).ravel()[cells])
        return np.array(block)


def thinned(table: Table) -> Table:
    """Wide data that is nearly all zeros, such as counts of words, is far quicker as sparse."""
    X = table.matrix
    if X is None:
        return table
    if sparse.issparse(X) or (X.shape[1] > X.shape[0] and np.count_nonzero(X) < X.size / 10):
        return Table(table.shape, sparse.csr_array(X), [])
    return table


class ColumnsRSquared:
    """The training R² of a table's columns, each with all its terms."""

    def __init__(self, terms: SharedRSquared, owners: np.ndarray) -> None:
        self.terms, self.owners = terms, owners
        self.plain = len(owners) == owners[-1] + 1

    def __call__(self, subset: np.ndarray) -> float:
        own = subset if self.plain else np.flatnonzero(np.isin(self.owners, subset))
        return self.terms.evaluate(own)

    def losses(self, subset: np.ndarray) -> np.ndarray:
        if self.plain:
            return self.terms.losses(subset)
        without = [self(np.delete(subset, place)) for place in range(len(subset))]
        return self(subset) - np.array(without)
