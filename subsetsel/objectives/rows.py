"""Sparse rows as compiled code reads them."""

from typing import Any, NamedTuple

import numpy as np

from subsetsel._jit import inline


class Rows(NamedTuple):
    """The pattern of a CSR matrix. Unsigned entries spare numba a check for negative indices."""

    starts: np.ndarray
    entries: np.ndarray


def rows_of(matrix: Any) -> Rows:
    """Return the rows of a CSR matrix, or the columns of a CSC one."""
    if matrix.nnz >= 2**32:
        raise ValueError(f"The matrix has {matrix.nnz} entries. Keep it under 2**32.")
    return Rows(matrix.indptr.astype(np.uint32), _unsigned(matrix.indices))


def _unsigned(indices: np.ndarray) -> np.ndarray:
    return indices.view(np.uint32) if indices.dtype == np.int32 else indices.astype(np.uint32)


def positions_in(rows: Rows, indices: np.ndarray) -> np.ndarray:
    """Return the positions in `rows.entries` of some rows, one after the other."""
    starts = rows.starts[indices].astype(np.int64)
    lengths = rows.starts[indices + 1] - starts
    positions = np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)
    return positions + np.arange(len(positions))


@inline
def row(rows: Rows, index: int) -> range:
    """Return the positions in `rows.entries` of one row."""
    return range(rows.starts[index], rows.starts[index + 1])
