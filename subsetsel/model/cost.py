"""What a subset costs, in ticks: by a price per item, or by a function."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from subsetsel._jit import inline, with_methods
from subsetsel.model.oracle import CostOracle, FullOracle
from subsetsel.model.ticks import EPSILON, MAX_TICKS, check_sum, choose_scale, in_ticks, tolerance

# Thirteen digits of a cost function: coarse enough to absorb the rounding inside it.
FUNCTION_DIGITS = 13


@with_methods
class SumOracle(NamedTuple):
    """The cost, in ticks, of items that each have a price."""

    prices: np.ndarray
    mask: int  # 0 if all prices are equal, so that only the first takes up cache.
    totals: np.ndarray

    def add(self, state: int, item: int) -> None:
        self.totals[state] += self.prices[item]

    def remove(self, state: int, item: int) -> None:
        self.totals[state] -= self.prices[item]

    def cost(self, state: int) -> int:
        return self.totals[state]

    def copy(self, source: int, target: int) -> None:
        self.totals[target] = self.totals[source]

    def cost_after(self, state: int, added: np.ndarray, removed: np.ndarray) -> int:
        total = self.totals[state]
        for item in added:
            total += self.prices[item & self.mask]
        for item in removed:
            total -= self.prices[item & self.mask]
        return total


@with_methods
class TickOracle(NamedTuple):
    """The value of another oracle as a cost in ticks."""

    inner: FullOracle
    scale: float

    def add(self, state: int, item: int) -> None:
        self.inner.add(state, item)

    def remove(self, state: int, item: int) -> None:
        self.inner.remove(state, item)

    def cost(self, state: int) -> int:
        return _in_ticks(self.inner.value(state), self.scale)

    def copy(self, source: int, target: int) -> None:
        self.inner.copy(source, target)

    def cost_after(self, state: int, added: np.ndarray, removed: np.ndarray) -> int:
        return _in_ticks(self.inner.value_after(state, added, removed, -np.inf), self.scale)


@inline
def _in_ticks(cost: float, scale: float) -> int:
    if not cost * scale >= -0.5:
        raise ValueError(
            "cost is negative for a subset. Give a function that is never below 0, "
            "and never falls when an item is added."
        )
    return max(round(min(cost * scale, float(MAX_TICKS))), int(cost > 0))


@dataclass(frozen=True)
class Cost:
    """A cost and its budget, in ticks. It has either `prices` per item or a set `function`."""

    budget: float
    limit: int
    scale: float
    prices: np.ndarray | None = None
    function: Any = None
    amounts: np.ndarray | None = None  # The prices as given, unless ticks hold them exactly.
    excess: int = 0  # The most ticks that rounding adds to the cost of a subset.

    @classmethod
    def of_items(cls, amounts: np.ndarray, budget: float) -> "Cost":
        # Dearer items are simply unaffordable, and must not coarsen the tick or overflow it.
        near = amounts / 2 <= budget
        total = check_sum("cost", amounts[near])
        unlimited, budget = budget == np.inf, total if budget == np.inf else budget
        largest = min(budget, 2 * total)
        scale, decimal = choose_scale(amounts[near], largest, MAX_TICKS)
        ticks, leeway = largest * scale, largest * scale * tolerance(len(amounts))
        # A float sum of decimals rounds to its true ticks, unless it has all of a float's digits.
        exact = decimal and (scale == 1 or ticks < 2**49)
        limit = min(math.floor(ticks + leeway), round(ticks) if exact else 2 * MAX_TICKS)
        prices = np.full(len(amounts), limit + 1, dtype=np.int64)
        prices[near] = in_ticks(amounts[near], scale)
        limit = max(limit, int(prices.sum())) if unlimited else limit
        added = prices[near] - amounts[near] * scale
        if decimal or not added.any():
            return cls(budget, limit, scale, prices)
        excess = math.ceil(added[added > 0].sum())
        return cls(budget, limit, scale, prices, amounts=amounts, excess=excess)

    @classmethod
    def of_function(cls, function: Any, budget: float) -> "Cost":
        if budget == np.inf:
            budget = function(np.arange(function.n_items))
        scale = 10.0 ** min(300, math.floor(FUNCTION_DIGITS - math.log10(budget or 1.0)))
        return cls(budget, round(budget * scale), scale, function=function, excess=1)

    def oracle(self, chosen: np.ndarray, max_size: int) -> CostOracle:
        if self.prices is None:
            return TickOracle(self.function.oracle(chosen, max_size), self.scale)
        mask = 0 if self.prices.min() == self.prices.max() else 2**31 - 1
        return SumOracle(self.prices, mask, np.zeros(len(chosen), dtype=np.int64))

    def ticks(self, subset: np.ndarray) -> int:
        if self.prices is None:
            return _in_ticks(self.function(subset), self.scale)
        return sum(self.prices[subset].tolist())

    def in_units(self, ticks: np.ndarray) -> np.ndarray:
        """Convert affordable costs back to the user's unit."""
        return np.minimum(ticks / self.scale, self.budget)

    def are_coarse(self, costs: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """Tell which costs, of subsets up to these sizes, have too few ticks to be published."""
        if self.prices is None:
            return costs * self.scale < 10.0 ** (FUNCTION_DIGITS - 1)
        if self.amounts is None:
            return np.zeros(len(costs), dtype=bool)
        return costs * self.scale * tolerance(len(self.prices)) < 2 * np.sqrt(sizes)

    def afresh(self, subset: np.ndarray) -> float:
        """Return the cost of a subset without ticks, where `are_coarse` asks for that."""
        if self.amounts is None:
            return min(float(f"{self.function(subset):.{FUNCTION_DIGITS + 2}g}"), self.budget)
        return min(math.fsum(self.amounts[subset]), self.budget)

    def ticks_until_next(self, costs: np.ndarray, *, to_limit: bool) -> np.ndarray:
        """Return the most ticks of a subset that costs each of `costs`, or less than the next.

        The last has no next one. With `to_limit`, the budget takes its place.
        """
        own = np.floor(costs * self.scale * (1 + 2 * EPSILON))
        below = np.append(np.floor(costs[1:] * self.scale * (1 - 2 * EPSILON)), 0)
        ticks = np.maximum(own, below).astype(np.int64) + self.excess
        ticks[-1] = self.limit if to_limit else ticks[-1]
        return np.minimum(ticks, self.limit)


def count_affordable(prices: np.ndarray, budget: int) -> int:
    """Return how many of the first `prices`, in ticks, fit a budget."""
    # Floats find where the exact sums would overflow.
    safe = np.searchsorted(np.cumsum(prices, dtype=np.float64), 2.0 * budget, side="right")
    return int(np.searchsorted(np.cumsum(prices[:safe]), budget, side="right"))
