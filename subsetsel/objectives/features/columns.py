"""Centred columns of length 1, and their inner products, for dense, wide and sparse data."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from subsetsel._jit import unsigned, widen, with_methods

CACHED = 1 << 18
MAX_KEPT = 1 << 23  # Entries of the Gram rows that a search by batches keeps.
MAX_GRAM = 3000  # Columns. With more, or far more than rows, products are computed when needed.


@with_methods
class DenseColumns(NamedTuple):
    columns: np.ndarray  # A row each, padded with zeros to a multiple of four entries.

    def product(self, one: int, other: int) -> float:
        left, right = self.columns[one], self.columns[other]
        # Four sums, so that no addition has to wait for the one before.
        a = b = c = d = 0.0
        for block in range(unsigned(len(left) // 4)):
            a += left[4 * block] * right[4 * block]
            b += left[4 * block + 1] * right[4 * block + 1]
            c += left[4 * block + 2] * right[4 * block + 2]
            d += left[4 * block + 3] * right[4 * block + 3]
        return (a + b) + (c + d)


@with_methods
class SparseColumns(NamedTuple):
    starts: np.ndarray
    rows: np.ndarray
    entries: np.ndarray
    shifts: np.ndarray

    def product(self, one: int, other: int) -> float:
        left, right = self.starts[one], self.starts[other]
        total = 0.0
        while left < self.starts[one + 1] and right < self.starts[other + 1]:
            left_row, right_row = self.rows[left], self.rows[right]
            if left_row == right_row:
                total += self.entries[left] * self.entries[right]
            left += left_row <= right_row
            right += right_row <= left_row
        return total - self.shifts[one] * self.shifts[other]


@with_methods
class Columns(NamedTuple):
    """Three sources of which two are empty: one type, so that the search is compiled only once.

    Computed products are kept for a while, since a search asks about the same few chosen columns
    again and again.
    """

    gram: np.ndarray = np.zeros((0, 0))
    dense: DenseColumns = DenseColumns(np.zeros((0, 0)))
    sparse: SparseColumns = SparseColumns(*np.zeros((2, 0), dtype=np.int64), *np.zeros((2, 0)))
    keys: np.ndarray = np.zeros(0, dtype=np.int64)
    products: np.ndarray = np.zeros(0)

    def product(self, one: int, other: int) -> float:
        if len(self.gram):
            return self.gram[unsigned(one), unsigned(other)]
        key = widen(one) << 32 | widen(other)
        place = (widen(one) * 40503 + widen(other)) & (CACHED - 1)
        if self.keys[place] != key:
            self.keys[place] = key
            if len(self.dense.columns):
                self.products[place] = self.dense.product(one, other)
            else:
                self.products[place] = self.sparse.product(one, other)
        return self.products[place]


def for_one_run(columns: Columns) -> Columns:
    if len(columns.gram):
        return columns
    return columns._replace(keys=np.full(CACHED, -1, dtype=np.int64), products=np.zeros(CACHED))


def standardise(matrix: np.ndarray, roots: np.ndarray) -> np.ndarray:
    """Centre the columns, weigh the rows by `roots`, and scale to length 1; constants become 0.

    `roots` are the square roots of row weights that sum to 1.
    """
    # Scaling by a power of two is exact, and keeps differences and squares within range.
    centred = np.ldexp(matrix, -np.frexp(np.maximum(matrix.max(axis=0), -matrix.min(axis=0)))[1])
    centred -= centred[0].copy()
    centred -= roots**2 @ centred
    centred *= roots[:, None]
    lengths = np.linalg.norm(centred, axis=0)
    # What varies by less than its own rounding is constant.
    centred /= np.where(lengths > 5e-16, lengths, np.inf)
    return centred


def standardise_sparse(matrix: Any, roots: np.ndarray) -> tuple[sparse.csc_array, np.ndarray]:
    """Return a sparse `stored` and `shifts`: the standard columns are stored - roots x shifts."""
    matrix = sparse.csc_array(matrix, copy=True)
    matrix.sum_duplicates()
    exponents = np.frexp(abs(matrix).max(axis=0).toarray().ravel())[1]
    matrix.data = np.ldexp(matrix.data, -np.repeat(exponents, np.diff(matrix.indptr)))
    # A mostly filled column may have a large mean, which would cancel. It is centred outright.
    filled = (matrix != 0).T @ roots**2 > 0.5
    thin = matrix[:, ~filled]
    means = thin.T @ roots**2
    thin = sparse.diags_array(roots) @ thin
    lengths = np.sqrt(np.maximum(thin.power(2).sum(axis=0) - means**2, 0))
    factors = 1 / np.where(lengths > 0, lengths, np.inf)
    full = sparse.csc_array(standardise(matrix[:, filled].toarray(), roots))
    stored = sparse.hstack([thin @ sparse.diags_array(factors), full], format="csc")
    back = np.argsort(np.argsort(filled, kind="stable"))
    stored = sparse.csc_array(stored[:, back])
    stored.sort_indices()
    return stored, np.append(means * factors, np.zeros(filled.sum()))[back]


def products_of(stored: Any, shifts: np.ndarray) -> tuple[Columns, float]:
    """Return the fastest affordable source of inner products, and the work that one takes."""
    n_rows, n_columns = stored.shape
    if n_columns <= min(MAX_GRAM, max(2 * n_rows, 300)):
        return Columns(np.ascontiguousarray(_gram(stored, shifts))), 1.0
    if sparse.issparse(stored):
        starts, rows = stored.indptr.astype(np.int64), stored.indices.astype(np.int64)
        source = SparseColumns(starts, rows, stored.data, shifts)
        return Columns(sparse=source), 5 + 2 * stored.nnz / n_columns
    padded = np.ascontiguousarray(np.pad(stored.T, ((0, 0), (0, -n_rows % 4))))
    return Columns(dense=DenseColumns(padded)), 2 + n_rows / 5


def _gram(stored: Any, shifts: np.ndarray) -> np.ndarray:
    gram = stored.T @ stored
    return (gram.toarray() if sparse.issparse(gram) else gram) - np.outer(shifts, shifts)


class Regression(NamedTuple):
    """Standard columns and targets, which fits with any penalty can share."""

    roots: np.ndarray
    targets: np.ndarray
    stored: Any
    shifts: np.ndarray
    products: np.ndarray  # Per column: its inner product with each target.
    lengths: np.ndarray  # Per column: 1, or 0 if it is constant.
    columns: Columns
    product_work: float

    @classmethod
    def of(cls, X: Any, targets: np.ndarray, weights: np.ndarray) -> "Regression":
        if not weights.all():
            X, targets, weights = X[weights > 0], targets[weights > 0], weights[weights > 0]
        roots = np.sqrt(weights)
        targets = standardise(targets, roots) / np.sqrt(targets.shape[1])
        if sparse.issparse(X):
            stored, shifts = standardise_sparse(X, roots)
        else:
            stored, shifts = standardise(X, roots), np.zeros(X.shape[1])
        products = np.ascontiguousarray(stored.T @ targets)
        lengths = (abs(stored).sum(axis=0) > 0).astype(np.float64)
        return cls(roots, targets, stored, shifts, products, lengths, *products_of(stored, shifts))

    def gram(self, columns: np.ndarray) -> np.ndarray:
        """Return the correlations between some columns."""
        if len(self.columns.gram):
            return self.columns.gram[columns[:, None], columns]
        return _gram(self.stored[:, columns], self.shifts[columns])

    def times_gram(self, columns: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """Return every column's inner product with a combination of some."""
        combined = self.stored[:, columns[slopes != 0]] @ slopes[slopes != 0]
        return self.stored.T @ combined - self.shifts * (self.shifts[columns] @ slopes)


class GramRows:
    """The inner products of a few columns with all. Computed ones are kept for a while."""

    def __init__(self, data: Regression) -> None:
        self.data, self.known = data, dict[int, np.ndarray]()

    def __call__(self, columns: np.ndarray) -> np.ndarray:
        data, known, wanted = self.data, self.known, columns.tolist()
        if len(data.columns.gram):
            return data.columns.gram[columns]
        if missing := [column for column in wanted if column not in known]:
            if len(known) * len(data.lengths) > MAX_KEPT:
                known = self.known = {column: known[column] for column in known.keys() & wanted}
            chosen = data.stored[:, missing]
            rows = (data.stored.T @ (chosen.toarray() if sparse.issparse(chosen) else chosen)).T
            for column, row in zip(missing, rows, strict=True):
                known[column] = row - data.shifts[column] * data.shifts
        return np.array([known[column] for column in wanted]).reshape(-1, len(data.lengths))
