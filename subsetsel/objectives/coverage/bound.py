"""The Lagrangian bound on coverage.

For any shares 0 <= v[e] <= 1, a subset covers at most sum(weight * (1 - v)) plus, for each of its
items, the sum of weight * v over that item's elements. The shares that make this tightest are the
dual solution of the linear programme, which the primal-dual method of Chambolle and Pock, with
diagonal steps, approaches far faster than subgradient steps do. The bound holds at every iterate.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from subsetsel._jit import kernel, routine
from subsetsel.model.relaxation import Relaxation, pack
from subsetsel.model.subproblem import Subproblem
from subsetsel.model.ticks import EPSILON
from subsetsel.objectives.rows import Rows, row

BALANCE = 2.0  # Of the primal steps against the dual ones.


class Primal(NamedTuple):
    """The items that are in play, and for each of them:"""

    items: np.ndarray
    prices: np.ndarray
    steps: np.ndarray
    fractions: np.ndarray
    proposals: np.ndarray  # Scratch: the next fraction, before the budget has its say.


class Dual(NamedTuple):
    """For each element:"""

    weights: np.ndarray
    steps: np.ndarray
    worths: np.ndarray  # weight * v
    covers: np.ndarray  # The sum of the fractions of its items.
    changes: np.ndarray  # Scratch: how that sum changed in this iteration.


class Charges(NamedTuple):
    """The dual of a quota, for each group. Without one there are no groups."""

    groups: np.ndarray  # Per item in play.
    low: np.ndarray
    high: np.ndarray
    steps: np.ndarray
    charges: np.ndarray
    counts: np.ndarray  # Scratch: the sum of the fractions of its items, one iteration ahead.


def relax_coverage(
    rows: Rows, weights: np.ndarray, step: float, part: Subproblem, start: np.ndarray
) -> Iterator[Relaxation]:
    include, prices, budget, limits = part.include, part.prices, part.budget, part.limits
    n, m = len(prices), len(weights)

    def covers(items: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        sums = np.zeros(m)
        _spread(rows, items.astype(np.uint32), amounts, sums)
        return sums

    def profits(worths: np.ndarray) -> np.ndarray:
        sums = np.zeros(n)
        _collect(rows, worths, sums)
        return sums

    taken = covers(include, np.ones(len(include))) > 0
    certain, weights = float(weights[taken].sum()), np.where(taken, 0.0, weights)
    sizes, lengths = profits(weights), np.diff(rows.starts)
    fractions = np.zeros(n)
    fractions[start] = 1
    fractions *= min(1.0, budget / max(prices[start].sum(), 1))
    covered = covers(start, fractions[start])
    worths = weights * np.clip(1 - covered / 2, 0, 1)
    items, rate, work = start[sizes[start] > 0], 0.0, 0.0
    whole = np.zeros(0, dtype=np.int64)
    quota = Charges(whole, whole, whole, *np.zeros((3, 0)))
    if limits is not None:  # An item's place in its group weighs as much as a typical item.
        items, place = start, float(sizes[start].mean()) if sizes[start].any() else 1.0
        sizes += place
        charges = limits.fill(profits(worths), prices, budget).charges
    while True:
        worth = profits(worths)
        offset = certain + float((weights - worths).sum())
        attained = certain + float((weights * np.minimum(covered, 1)).sum())
        # Raised by the most that the sums can have lost.
        raised = offset * (1 + 64 * EPSILON), worth * (1 + EPSILON * lengths)
        yield Relaxation(*raised, step, fractions.copy(), attained, work + len(rows.entries))

        # Only items that have come near the knapsack are in play. None leaves, or they may cycle.
        if limits is not None:
            worth = worth - charges[limits.groups]
        packing = pack(worth, np.where(prices <= budget, prices, np.inf), 3 * budget)
        items = np.sort(np.append(items, packing.items[~np.isin(packing.items, items)]))
        if not len(items):
            return
        multiplicities = np.maximum(covers(items, np.ones(len(items))), 1)
        primal = Primal(
            items.astype(np.uint32),
            prices[items],
            BALANCE / sizes[items],
            fractions[items],
            np.zeros(len(items)),
        )
        dual = Dual(weights, weights / (BALANCE * multiplicities), worths, covered, np.zeros(m))
        if limits is not None:
            steps = place / (BALANCE * np.maximum(limits.counts(items), 1))
            quota = Charges(
                limits.groups[items], limits.low, limits.high, steps, charges, 0 * steps
            )
        entries = 2 * int(lengths[items].sum()) + m
        iterations = int(np.clip(1e8 // entries, 10, 50))
        rate = float(_iterate(rows, primal, dual, quota, float(budget), rate, iterations))
        fractions[items] = primal.fractions
        work = entries * iterations / 3  # Reads in order, with nothing to decide, are quicker.


@kernel
def _spread(rows: Rows, items: np.ndarray, amounts: np.ndarray, sums: np.ndarray) -> None:
    for index in range(len(items)):
        for position in row(rows, items[index]):
            sums[rows.entries[position]] += amounts[index]


@kernel
def _collect(rows: Rows, amounts: np.ndarray, sums: np.ndarray) -> None:
    for item in range(len(sums)):
        sums[item] = _row_sum(rows, item, amounts)


@routine
def _row_sum(rows: Rows, item: int, amounts: np.ndarray) -> float:
    total = 0.0
    for position in row(rows, item):
        total += amounts[rows.entries[position]]
    return total


@kernel
def _iterate(
    rows: Rows,
    primal: Primal,
    dual: Dual,
    quota: Charges,
    budget: float,
    rate: float,
    iterations: int,
) -> float:
    for _ in range(iterations):
        for index in range(len(primal.items)):
            profit = _row_sum(rows, primal.items[index], dual.worths)
            if len(quota.groups):
                profit -= quota.charges[quota.groups[index]]
            primal.proposals[index] = primal.fractions[index] + primal.steps[index] * profit
        rate = _clearing_rate(primal, budget, rate)
        for index in range(len(primal.items)):
            proposal = primal.proposals[index] - rate * primal.steps[index] * primal.prices[index]
            fraction = min(max(proposal, 0.0), 1.0)
            change, primal.fractions[index] = fraction - primal.fractions[index], fraction
            if len(quota.groups):
                quota.counts[quota.groups[index]] += fraction + change
            if change != 0:
                for position in row(rows, primal.items[index]):
                    dual.changes[rows.entries[position]] += change
        for element in range(len(dual.worths)):
            change, dual.changes[element] = dual.changes[element], 0.0
            dual.covers[element] += change
            shortfall = 1 - dual.covers[element] - change
            worth = dual.worths[element] + dual.steps[element] * shortfall
            dual.worths[element] = min(max(worth, 0.0), dual.weights[element])
        for group in range(len(quota.charges)):
            count, quota.counts[group] = quota.counts[group], 0.0
            pressure = quota.charges[group] / quota.steps[group] + count
            allowed = min(max(pressure, quota.low[group]), quota.high[group])
            quota.charges[group] = quota.steps[group] * (pressure - allowed)
    return rate


@routine
def _clearing_rate(primal: Primal, budget: float, rate: float) -> float:
    """Find the charge per price at which the proposals fit the budget: Newton within a bracket."""
    low, high = 0.0, np.inf
    for _ in range(60):
        excess, slope, ample = -budget, 0.0, 0.0
        for index in range(len(primal.items)):
            price, give = primal.prices[index], primal.steps[index] * primal.prices[index]
            proposal = primal.proposals[index] - rate * give
            excess += price * min(max(proposal, 0.0), 1.0)
            slope += price * give * ((proposal > 0) & (proposal < 1))
            ample += price * give
        if abs(excess) <= 1e-9 * budget or (excess < 0 and rate == 0):
            break
        low, high = (rate, high) if excess > 0 else (low, rate)
        guess = max(rate + excess / slope, 0.0) if slope > 0 else -1.0
        if low < guess < high or guess == low == 0:
            rate = guess
        else:
            rate = (low + high) / 2 if high < np.inf else 2 * rate + excess / ample
    return rate
