"""Bagged trees on any subset of a table's columns, always with the same bags."""

import numpy as np
from scipy import sparse

from subsetsel.objectives.features.tables.reading import Column, Table
from subsetsel.objectives.features.trees.growing import Binned, grow, new_growth

BINS = 48
BAG = 0.6  # The share of the rows that a tree learns from.
LEAF_ROWS, MOST_LEAVES = 3.0, 300
WIDE = 64  # Beyond so many columns, each tree of a ranking gets only some.
CHUNK = 1000  # Sparse columns that are made dense at once.


class Forest:
    """It learns from the rows `train`, which all have weight, and can predict the rows `new`."""

    def __init__(
        self,
        table: Table,
        targets: np.ndarray,
        weights: np.ndarray,
        rows: tuple[np.ndarray, np.ndarray],
        n_trees: int,
        seed: int,
    ) -> None:
        self.n_train, self.n_trees, self.seed = len(rows[0]), n_trees, seed
        both = np.concatenate(rows)
        own = weights[both] / weights[rows[0]].mean()
        self.targets, slots, amounts = _as_entries(targets, weights, both)
        self.data = Binned(*_binned(table, both, self.n_train), slots, amounts * own[:, None], own)
        self.n_seen = max(1, int(BAG * self.n_train))
        self.least = max(min(LEAF_ROWS, self.n_seen / 4), self.n_seen / MOST_LEAVES)
        # Trees come in pairs with opposite orders, so that most rows are out of as many bags.
        rng = np.random.default_rng(seed)
        orders = [rng.permutation(self.n_train).astype(np.uint32) for _ in range(0, n_trees, 2)]
        self.orders = [each for order in orders for each in (order, order[::-1])][:n_trees]
        self._known: dict[bytes, float] = {}

    def __call__(self, subset: np.ndarray, n_trees: int | None = None) -> float:
        """Return the out-of-bag R², of all trees or of the first few."""
        orders = self.orders[:n_trees]
        if (key := np.append(subset, len(orders)).tobytes()) not in self._known:
            totals = self._grown([subset] * len(orders), orders)[0][: self.n_train]
            unseen = np.concatenate([order[self.n_seen :] for order in orders])
            counts = np.bincount(unseen, minlength=self.n_train)
            guesses = totals / np.maximum(counts, 1)[:, None]
            errors = ((guesses - self.targets[: self.n_train]) ** 2).sum(axis=1)
            weights = self.data.weights[: self.n_train] * (counts > 0)
            self._known[key] = float(1 - errors @ weights / weights.sum()) if counts.any() else 0.0
        return self._known[key]

    def losses(self, subset: np.ndarray) -> np.ndarray:
        """Return what the score loses without each column of a subset."""
        without = [self(np.delete(subset, place)) for place in range(len(subset))]
        return self(subset) - np.array(without)

    def gains(self, columns: np.ndarray, *, whole: bool = False) -> np.ndarray:
        """Return what each column's splits explain out of the bag, where luck is of no use."""
        rng = np.random.default_rng(self.seed)
        n_parts = 1 if whole else min(-(-len(columns) // WIDE), max(1, self.n_trees // 4))
        offers: list[np.ndarray] = []
        while len(offers) < self.n_trees:  # Equal splits go to the first column, so shuffle.
            offers += np.array_split(rng.permutation(columns), n_parts)
        offers = offers[: self.n_trees]
        return (
            self._grown(offers, self.orders)[1][columns] / np.bincount(np.hstack(offers))[columns]
        )

    def errors_on_new_rows(self, subset: np.ndarray) -> np.ndarray:
        """Return their squared errors, as shares of the targets' variance."""
        new = np.arange(self.n_train, len(self.targets), dtype=np.uint32)
        orders = [np.append(order[: self.n_seen], new) for order in self.orders]
        guesses = self._grown([subset] * self.n_trees, orders)[0] / self.n_trees
        return ((guesses - self.targets)[self.n_train :] ** 2).sum(axis=1)

    def _grown(
        self, offers: list[np.ndarray], orders: list[np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray]:
        totals, gains = np.zeros(self.targets.shape), np.zeros(len(self.data.bins))
        tree = new_growth(self.targets.shape[1])
        for columns, order in zip(offers, orders, strict=True):
            offer = np.array(columns, dtype=np.int64)
            grow(self.data, tree, offer, order.copy(), self.n_seen, self.least, totals, gains)
        return totals, gains


def _as_entries(
    targets: np.ndarray, weights: np.ndarray, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return some rows' targets, scaled to a total variance of 1, and their slots and amounts."""
    targets = np.ldexp(targets, -np.frexp(np.abs(targets).max(axis=0))[1])
    means = weights @ targets
    variances = weights @ (targets - means) ** 2
    if targets.shape[1] > 1 and np.isin(targets, (0, 0.5)).all() and (targets.sum(1) == 0.5).all():
        scaled = targets[rows] / np.sqrt(variances.sum() or 1.0)  # Classes: one entry per row.
        slots = scaled.argmax(axis=1)[:, None]
        return scaled, slots.astype(np.uint32), scaled.max(axis=1, keepdims=True)
    spreads = np.sqrt(np.where(variances > 1e-30, variances, np.inf) * len(variances))
    scaled = np.ascontiguousarray((targets[rows] - means) / spreads)
    return scaled, np.tile(np.arange(len(variances), dtype=np.uint32), (len(rows), 1)), scaled


def _binned(table: Table, rows: np.ndarray, n_train: int) -> tuple[np.ndarray, np.ndarray]:
    bins = np.empty((table.shape[1], len(rows)), dtype=np.uint8)
    nominal = np.zeros(table.shape[1], dtype=np.bool_)
    if sparse.issparse(table.matrix):
        matrix = sparse.csc_array(table.matrix[rows])
        chunks = (matrix[:, at : at + CHUNK].toarray().T for at in range(0, len(bins), CHUNK))
        columns = (Column(values) for chunk in chunks for values in chunk)
    else:
        columns = (column for column in table.at(rows))
    for place, column in enumerate(columns):
        nominal[place] = column.n_levels > 0
        bins[place] = column.values if column.n_levels else _ranks(column.values, n_train)
    return bins, nominal


def _ranks(values: np.ndarray, n_train: int) -> np.ndarray:
    """Return each number's bin. Holes lie below all."""
    holes = np.isnan(values)
    known = np.sort(values[:n_train][~holes[:n_train]])
    if len(edges := np.unique(known)) > BINS:
        # Half of the edges go by different values, so that a common one cannot take them all.
        shares = np.arange(1, BINS + 1) / (BINS + 1)
        picks = known[(shares[::2] * len(known)).astype(int)]
        edges = np.union1d(picks, edges[(shares[1::2] * len(edges)).astype(int)])
    return np.where(holes, 0, 1 + np.searchsorted(edges, values))
