"""Euclidean and cosine distances of large dense tables, as one matrix product per block.

A table keeps its type of float, and is copied only if it lies far from the origin.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from subsetsel.distances.metrics import BLOCK, CANCELLED, FEW_DIMENSIONS

# A squared distance this small beside the squared lengths has under four sound digits in float32.
CANCELLED_SINGLE = 2e-3
OFF_CENTRE = 4.0  # Rows are centred if their centre's squared length is so many times their own.


class Prepared(NamedTuple):
    """Rows, each with its squared length, or for the cosine the inverse of its length."""

    rows: np.ndarray
    terms: np.ndarray

    @classmethod
    def of(cls, rows: np.ndarray, kind: str) -> "Prepared":
        terms = np.einsum("ij,ij->i", rows, rows)
        if kind == "cosine":
            terms = 1 / np.sqrt(np.where(terms > 0, terms, 1))
        return cls(rows, terms)

    def take(self, places: Any) -> "Prepared":
        return Prepared(self.rows[places], self.terms[places])


def has_products(name: Any, *tables: Any) -> bool:
    if any(map(sparse.issparse, tables)):
        return False
    wide = tables[0].shape[1] > FEW_DIMENSIONS
    return name == "cosine" or (wide and name in ("euclidean", "l2", "sqeuclidean"))


def prepared(one: np.ndarray, other: np.ndarray, kind: str) -> tuple[Prepared, Prepared]:
    same = one is other
    sample = other[:: len(other) // 100 + 1].astype(np.float64)
    if not 1e-12 < np.abs(sample).max() < 1e12:  # The squares would leave the range of float32.
        one = one.astype(np.float64, copy=False)
        other = one if same else other.astype(np.float64, copy=False)
    centre = np.median(sample, axis=0)
    spread = np.median(((sample - centre) ** 2).sum(axis=1))
    if kind != "cosine" and centre @ centre > OFF_CENTRE * spread:
        one = one - centre.astype(other.dtype)
        other = one if same else other - centre.astype(other.dtype)
    first = Prepared.of(one, kind)
    return first, first if same else Prepared.of(other, kind)


def product(one: Prepared, other: Prepared, kind: str) -> np.ndarray:
    """Return the distance from each row of `one` to each row of `other`."""
    if kind == "cosine":
        if len(one.rows) <= len(other.rows):
            block = (one.rows * -one.terms[:, None]) @ other.rows.T
            block *= other.terms
        else:
            block = one.rows @ (other.rows * -other.terms[:, None]).T
            block *= one.terms[:, None]
        block += 1
        return np.abs(block, out=block)  # Rounding may end just below 0.
    if len(one.rows) <= len(other.rows):
        block = (-2 * one.rows) @ other.rows.T
    else:
        block = one.rows @ (-2 * other.rows).T
    block += one.terms[:, None]
    block += other.terms
    share = CANCELLED_SINGLE if block.dtype == np.float32 else 2 * CANCELLED
    unsound = np.flatnonzero(block <= share * one.terms[:, None])
    size = max(BLOCK // one.rows.shape[1], 1)
    for start in range(0, len(unsound), size):
        rows, columns = np.divmod(unsound[start : start + size], block.shape[1])
        differences = one.rows[rows] - other.rows[columns]
        block[rows, columns] = np.einsum("ij,ij->i", differences, differences)
    return np.sqrt(block, out=block) if kind == "euclidean" else block


def pair_distances(one: np.ndarray, other: np.ndarray, kind: str) -> np.ndarray:
    """Return the distance between the rows in the same place of both, in double precision."""
    if kind == "cosine":
        pairs = (one, other), (one, one), (other, other)
        inner, left, right = (np.einsum("ij,ij->i", *pair, dtype=np.float64) for pair in pairs)
        lengths = np.sqrt(left) * np.sqrt(right)
        return np.maximum(1 - inner / np.where(lengths > 0, lengths, 1), 0)
    differences = np.subtract(one, other, dtype=np.float64)
    squares = np.einsum("ij,ij->i", differences, differences)
    return np.sqrt(squares) if kind == "euclidean" else squares
