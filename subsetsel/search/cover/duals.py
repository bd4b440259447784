"""The Lagrangian bound on the cost of a full cover.

Give each element any worth of at least 0. A cover then costs at least the sum of the worths, less
what each item's elements are worth beyond its price. The best worths solve the dual of the linear
programme, which the primal-dual method of Chambolle and Pock approaches among the cheapest items.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from subsetsel.model.ticks import EPSILON
from subsetsel.search.cover.table import Table

ITERATIONS = 60  # Between two looks at all items.
NEWCOMERS = 3  # Items per element that are in play at first. Each look adds the best one.
BALANCE = 4.0  # Of the dual steps against the primal ones.


class Duals(NamedTuple):
    bound: float  # In ticks, on what the table's items must cost.
    reduced: np.ndarray  # Per item: the least that taking it adds to the bound, if above 0.
    fractions: np.ndarray
    attained: float  # The cost of the fractions, and of what they leave uncovered.
    work: int


def improve_duals(table: Table) -> Iterator[Duals]:
    """Yield ever better bounds."""
    matrix, prices = table.matrix.astype(np.float64), table.prices.astype(np.float64)
    lengths, lists = np.diff(matrix.indptr), table.by_element
    worths = np.minimum.reduceat((prices / lengths)[lists.indices], lists.indptr[:-1])
    cheapest = np.minimum.reduceat(prices[lists.indices], lists.indptr[:-1])
    scales = BALANCE * np.maximum(worths, 1e-9)
    fractions, playing, best = np.zeros(len(prices)), np.zeros(len(prices), dtype=bool), None
    work = 0
    while True:
        reduced = prices - matrix @ worths * (1 + EPSILON * (lengths + 2))
        reduced -= 2 * EPSILON * prices
        parts = worths.sum(), np.minimum(reduced, 0).sum()
        bound = float(parts[0] + parts[1] - 64 * EPSILON * (parts[0] - parts[1]))
        attained = float(prices @ fractions + cheapest @ np.maximum(1 - fractions @ matrix, 0))
        if best is None or bound > best.bound:
            best = Duals(bound, reduced, fractions, attained, 0)
        yield best._replace(
            fractions=fractions.copy(), attained=attained, work=work + 10 * matrix.nnz
        )
        playing |= best_per_element(table, reduced, 1 if work else NEWCOMERS)
        rows = matrix[playing]
        columns, own, x = rows.T.tocsr(), prices[playing], fractions[playing]
        primal_steps, dual_steps = 1 / (rows @ scales), scales / np.diff(columns.indptr)
        covers = columns @ x
        for _ in range(ITERATIONS):
            x = np.clip(x - primal_steps * (own - rows @ worths), 0, 1)
            before, covers = covers, columns @ x
            worths = np.maximum(worths + dual_steps * (1 + before - 2 * covers), 0)
        fractions[playing] = x
        work = ITERATIONS * (rows.nnz + 3 * sum(rows.shape) + 10_000)


def cheapest_per_element(table: Table, costs: np.ndarray) -> np.ndarray:
    """Return each element's item of lowest cost."""
    lists, order = table.by_element, np.argsort(costs, kind="stable")
    ranks = np.empty(len(order), dtype=np.int64)
    ranks[order] = np.arange(len(order))
    return order[np.minimum.reduceat(ranks[lists.indices], lists.indptr[:-1])]


def best_per_element(table: Table, costs: np.ndarray, count: int) -> np.ndarray:
    """Return a mask of the items that are among the `count` of lowest cost for some element."""
    chosen = np.zeros(len(costs), dtype=bool)
    if count == 1:
        chosen[cheapest_per_element(table, costs)] = True
        return chosen
    order = np.argsort(costs, kind="stable")
    ranked = table.matrix[order].tocsc()
    places = np.arange(ranked.nnz) - np.repeat(ranked.indptr[:-1], np.diff(ranked.indptr))
    chosen[order[ranked.indices[places < count]]] = True
    return chosen
