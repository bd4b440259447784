"""What is left to decide of a cover, and reductions that keep a best subset in it."""

from collections.abc import Generator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from subsetsel._jit import kernel, widen
from subsetsel.model.abilities import Cover
from subsetsel.model.problem import Problem
from subsetsel.model.ticks import EPSILON

CHUNK_WORK = 5_000_000
MAX_ROUNDS = 20  # Of reductions. Each is safe to leave out.
ENOUGH_SHRINKING = 0.005  # A round that removes a smaller share of the entries is the last.
LOOKS_PER_ENTRY = 300  # The most work for one search for dominated rows.


class Lists(NamedTuple):
    starts: np.ndarray
    entries: np.ndarray


def lists_of(matrix: sparse.csr_array) -> Lists:
    return Lists(matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32))


@dataclass(frozen=True)
class Table:
    """Open items by open elements. Amounts are in ticks."""

    matrix: sparse.csr_array
    items: np.ndarray  # Their numbers in the problem.
    prices: np.ndarray
    weights: np.ndarray
    taken: np.ndarray  # The items that are fixed in, besides the problem's forced ones.
    spent: int  # The cost of both,
    covered: int  # and their value.

    @classmethod
    def of(cls, problem: Problem, cover: Cover) -> "Table":
        assert problem.cost.prices is not None
        stored = np.ones(len(cover.entries), dtype=bool), cover.entries, cover.starts
        matrix = sparse.csr_array(stored, shape=(problem.n_items, len(cover.weights)))
        items = np.arange(problem.n_items)
        whole = cls(matrix, items, problem.cost.prices, cover.weights, items[:0], 0, 0)
        table = whole.fixing(np.isin(items, problem.include), np.isfinite(problem.prices))
        return replace(table, taken=items[:0])

    @cached_property
    def by_element(self) -> sparse.csr_array:
        return sparse.csr_array(self.matrix.T)

    @property
    def total(self) -> int:
        return self.covered + int(self.weights.sum())

    def fixing(self, taken: np.ndarray, kept: np.ndarray) -> "Table":
        """Take the items of one mask, and of the others keep those of a second."""
        done = self.reached_by(taken)
        kept = kept & ~taken
        open_ = self.reached_by(kept) & ~done & (self.weights > 0)
        matrix = self.matrix[kept][:, open_]
        useful = np.diff(matrix.indptr) > 0
        return Table(
            matrix[useful],
            self.items[kept][useful],
            self.prices[kept][useful],
            self.weights[open_],
            np.append(self.taken, self.items[taken]),
            self.spent + sum(self.prices[taken].tolist()),
            self.covered + int(self.weights[done].sum()),
        )

    def keeping(self, kept: np.ndarray) -> "Table":
        return self.fixing(np.zeros(len(kept), dtype=bool), kept)

    def reached_by(self, chosen: np.ndarray) -> np.ndarray:
        reached = np.zeros(len(self.weights), dtype=bool)
        reached[self.matrix.indices[np.repeat(chosen, np.diff(self.matrix.indptr))]] = True
        return reached

    def merging(self, heirs: np.ndarray) -> "Table":
        """Hand each element's weight to its heir, which is itself if it stays."""
        while (heirs[heirs] != heirs).any():
            heirs = heirs[heirs]
        weights, stays = np.zeros_like(self.weights), heirs == np.arange(len(heirs))
        np.add.at(weights, heirs, self.weights)
        merged = replace(self, matrix=self.matrix[:, stays], weights=weights[stays])
        return merged.keeping(np.ones(len(self.items), dtype=bool))  # Some may cover nothing now.


def needed_ticks(problem: Problem, cover: Cover) -> float:
    """Return a weight that every subset covers which reaches the target."""
    return float(
        np.ceil((problem.target - problem.precision.error) * cover.scale * (1 - 4 * EPSILON))
    )


def reduce(table: Table, *, full: bool) -> Generator[int, None, Table]:
    """Merge equal elements and drop dominated items. Yield the work done, and return the rest.

    Where all elements must be covered, an item that alone covers one is taken too, and an element
    is dropped that comes with another in any case.
    """
    for _ in range(MAX_ROUNDS):
        size, n = table.matrix.nnz, len(table.items)
        if full:
            lists = table.by_element
            alone = lists.indices[lists.indptr[:-1][np.diff(lists.indptr) == 1]]
            table = table.fixing(np.isin(np.arange(n), alone), np.ones(n, dtype=bool))
        heirs = yield from _dominate(table.matrix, table.by_element, table.prices, SUPERSET)
        table = table.keeping(heirs == np.arange(len(heirs)))
        free = np.zeros(len(table.weights), dtype=np.int64)
        heirs = yield from _dominate(
            table.by_element, table.matrix, free, SUBSET if full else EQUAL
        )
        table = table.merging(heirs)
        yield 30 * size
        if table.matrix.nnz >= size * (1 - ENOUGH_SHRINKING):
            break
    return table


# What a row's heir is to it.
SUPERSET, SUBSET, EQUAL = range(3)


def _dominate(
    rows: sparse.csr_array, columns: sparse.csr_array, prices: np.ndarray, kind: int
) -> Generator[int, None, np.ndarray]:
    n = rows.shape[0]
    heirs, marks, state = np.arange(n), np.full(rows.shape[1], -1), np.zeros(2, dtype=np.int64)
    # A bit for each entry: a row can hold another only if it has all of its bits.
    bits = np.append(np.left_shift(1, rows.indices.astype(np.int64) % 63), 0)
    signatures = np.bitwise_or.reduceat(bits, rows.indptr[:-1]) if n else bits[:0]
    lists, total = (lists_of(rows), lists_of(columns)), 0
    _find_heirs.expect(10 * rows.nnz)
    while state[0] < n and total < LOOKS_PER_ENTRY * rows.nnz + CHUNK_WORK:
        _find_heirs(*lists, prices, signatures, kind, heirs, marks, state)
        total += int(state[1])
        yield int(state[1])
    return heirs


@kernel
def _find_heirs(
    rows: Lists,
    columns: Lists,
    prices: np.ndarray,
    signatures: np.ndarray,
    kind: int,
    heirs: np.ndarray,
    marks: np.ndarray,
    state: np.ndarray,
) -> None:
    """Look for rows that hold all of another, from the row `state[0]`. `state[1]` gets the work.

    A row that has an heir is out of the game, so that no chain of heirs is a circle.
    """
    work = 0
    while state[0] < len(heirs) and work < CHUNK_WORK:
        small = state[0]
        state[0] += 1
        size, rarest, fewest = widen(rows.starts[small + 1] - rows.starts[small]), 0, len(heirs) + 1
        if size == 0 or heirs[small] != small:
            continue
        for position in range(rows.starts[small], rows.starts[small + 1]):
            column = widen(rows.entries[position])
            marks[column], count = small, widen(columns.starts[column + 1] - columns.starts[column])
            if count < fewest:
                rarest, fewest = column, count
        work += size + fewest
        for position in range(columns.starts[rarest], columns.starts[rarest + 1]):
            large = widen(columns.entries[position])
            if signatures[small] & ~signatures[large] or large == small or heirs[large] != large:
                continue
            spare = widen(rows.starts[large + 1] - rows.starts[large]) - size
            if spare < 0 or prices[large] > prices[small] or (kind == EQUAL and spare > 0):
                continue
            for other in range(rows.starts[large], rows.starts[large + 1]):
                spare -= widen(marks[rows.entries[other]] != small)
                work += 1
                if spare < 0:
                    break
            if spare >= 0 and kind == SUBSET:
                heirs[large] = small
            elif spare >= 0:
                heirs[small] = large
                break
    state[1] = work
