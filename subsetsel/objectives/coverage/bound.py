"""The Lagrangian bound on coverage.

For any shares 0 <= v[e] <= 1, a subset covers at most sum(weight * (1 - v)) plus, for each of its
items, the sum of weight * v over that item's elements. The shares that make this tightest are the
dual solution of the linear programme, which the primal-dual method of Chambolle and Pock, with
diagonal steps, approaches far faster than subgradient steps do. The bound holds at every iterate.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from subsetsel.model.relaxation import Relaxation, pack
from subsetsel.model.subproblem import Subproblem
from subsetsel.model.ticks import EPSILON

BALANCE = 2.0  # Of the primal steps against the dual ones.
ITERATION_WORK = 20_000  # What numpy's calls cost, however short the arrays.


def relax_coverage(
    matrix: sparse.csr_array, weights: np.ndarray, step: float, part: Subproblem, start: np.ndarray
) -> Iterator[Relaxation]:
    prices, budget, limits = part.prices, part.budget, part.limits
    taken = np.zeros(len(weights), dtype=bool)
    taken[matrix[part.include].indices] = True
    certain, weights = float(weights[taken].sum()), np.where(taken, 0.0, weights)
    sizes, lengths = matrix @ weights, np.diff(matrix.indptr)
    fractions = np.zeros(len(prices))
    fractions[start] = min(1.0, budget / max(prices[start].sum(), 1))
    covered = fractions[start] @ matrix[start]
    worths = weights * np.clip(1 - covered / 2, 0, 1)  # weight * v
    items, rate, work = start[sizes[start] > 0], 0.0, 0.0
    if limits is not None:  # An item's place in its group weighs as much as a typical item.
        items, place = start, float(sizes[start].mean()) if sizes[start].any() else 1.0
        sizes += place
        charges = limits.fill(matrix @ worths, prices, budget).charges
    while True:
        profits = matrix @ worths
        offset = certain + float((weights - worths).sum())
        attained = certain + float(weights @ np.minimum(covered, 1))
        # Raised by the most that the sums can have lost.
        raised = offset * (1 + 64 * EPSILON), profits * (1 + EPSILON * lengths)
        yield Relaxation(*raised, step, fractions.copy(), attained, work + matrix.nnz)

        # Only items that have come near the knapsack are in play. None leaves, or they may cycle.
        if limits is not None:
            profits = profits - charges[limits.groups]
        packing = pack(profits, np.where(prices <= budget, prices, np.inf), 3 * budget)
        if not len(items := np.union1d(items, packing.items)):
            return
        rows = matrix[items]
        counts = np.bincount(rows.indices, minlength=len(weights))
        elements = np.flatnonzero(counts)  # The others stay uncovered, and keep all their worth.
        numbered = rows.data, (np.cumsum(counts > 0) - 1)[rows.indices], rows.indptr
        rows = sparse.csr_array(numbered, shape=(len(items), len(elements)))
        columns, most, own, before = rows.T, weights[elements], worths[elements], covered[elements]
        steps, dual_steps = BALANCE / sizes[items], most / (BALANCE * counts[elements])
        x, costs = fractions[items], prices[items]
        gives = steps * costs
        if limits is not None:
            groups = limits.groups[items]
            charge_steps = place / (BALANCE * np.maximum(limits.counts(items), 1))
        entries = 2 * rows.nnz + 3 * len(elements)
        iterations = int(np.clip(1e8 // entries, 10, 50))
        for _ in range(iterations):
            pull = rows @ own if limits is None else rows @ own - charges[groups]
            last, (x, rate) = x, _fitted(x + steps * pull, costs, gives, budget, rate)
            after = columns @ x
            own += dual_steps * (1 + before - 2 * after)
            own, before = np.minimum(np.maximum(own, 0, out=own), most, out=own), after
            if limits is not None:
                pressure = charges / charge_steps + np.bincount(groups, 2 * x - last, len(charges))
                charges = charge_steps * (pressure - pressure.clip(limits.low, limits.high))
        fractions[items], covered[elements], worths = x, before, weights.copy()
        worths[elements] = own
        work = (entries / 3 + ITERATION_WORK) * iterations  # Reads in order are quick.


def _fitted(
    proposals: np.ndarray, prices: np.ndarray, gives: np.ndarray, budget: float, rate: float
) -> tuple[np.ndarray, float]:
    """Find the charge per price at which the proposals fit the budget: Newton within a bracket."""
    low, high = 0.0, np.inf
    for _ in range(60):
        wanted = proposals - rate * gives
        fractions = np.minimum(np.maximum(wanted, 0), 1)
        excess = float(prices @ fractions) - budget
        if abs(excess) <= 1e-9 * budget or (excess < 0 and rate == 0):
            break
        low, high = (rate, high) if excess > 0 else (low, rate)
        slope = float(prices @ (gives * (wanted == fractions)))
        guess = max(rate + excess / slope, 0.0) if slope > 0 else -1.0
        if low < guess < high or guess == low == 0:
            rate = guess
        else:
            rate = (low + high) / 2 if high < np.inf else 2 * rate + excess / float(prices @ gives)
    return fractions, rate
