"""A checked problem: all that a search needs to know."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from subsetsel._jit import is_compiled, with_methods
from subsetsel.model.oracle import Oracle, bit_rows
from subsetsel.model.ticks import (
    EPSILON,
    MAX_TICKS,
    Precision,
    check_sum,
    choose_scale,
    in_ticks,
    tolerance,
)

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

    inner: Oracle
    scale: float

    def add(self, state: int, item: int) -> None:
        self.inner.add(state, item)

    def remove(self, state: int, item: int) -> None:
        self.inner.remove(state, item)

    def cost(self, state: int) -> int:
        return self.in_ticks(self.inner.value(state))

    def copy(self, source: int, target: int) -> None:
        self.inner.copy(source, target)

    def cost_after(self, state: int, added: np.ndarray, removed: np.ndarray) -> int:
        return self.in_ticks(self.inner.value_after(state, added, removed, -np.inf))

    def in_ticks(self, cost: float) -> int:
        if not cost * self.scale >= -0.5:
            raise ValueError(
                "cost is negative for a subset. Give a function that is never below 0, "
                "and never falls when an item is added."
            )
        return max(round(min(cost * self.scale, float(MAX_TICKS))), int(cost > 0))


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
        budget = total if budget == np.inf else budget
        largest = min(budget, 2 * total)
        scale, decimal = choose_scale(amounts[near], largest, MAX_TICKS)
        ticks, leeway = largest * scale, largest * scale * tolerance(len(amounts))
        limit = min(math.floor(ticks + leeway), round(ticks) if decimal else 2 * MAX_TICKS)
        prices = np.full(len(amounts), limit + 1, dtype=np.int64)
        prices[near] = in_ticks(amounts[near], scale)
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

    def oracle(self, chosen: np.ndarray, max_size: int) -> Oracle:
        if self.prices is None:
            return TickOracle(self.function.oracle(chosen, max_size), self.scale)
        mask = 0 if self.prices.min() == self.prices.max() else 2**31 - 1
        return SumOracle(self.prices, mask, np.zeros(len(chosen), dtype=np.int64))

    def ticks(self, subset: np.ndarray) -> int:
        if self.prices is None:
            return TickOracle(None, self.scale).in_ticks(self.function(subset))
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

    def ticks_until_next(self, costs: np.ndarray) -> np.ndarray:
        """Return the most ticks of a subset that costs each of `costs`, or less than the next."""
        own = np.floor(costs[:-1] * self.scale * (1 + 2 * EPSILON))
        below = np.floor(costs[1:] * self.scale * (1 - 2 * EPSILON))
        ticks = np.maximum(own, below).astype(np.int64) + self.excess
        return np.append(np.minimum(ticks, self.limit), self.limit)


@dataclass(frozen=True)
class Problem:
    """Maximise `objective` within `cost.budget`, taking all of `include` and any of `free`."""

    objective: Any
    cost: Cost
    include: np.ndarray
    free: np.ndarray
    # Subsets to start from: offsets into flips, which lead from each subset to the next.
    warm_start: tuple[np.ndarray, np.ndarray] | None = None

    @property
    def n_items(self) -> int:
        return self.objective.n_items

    @cached_property
    def base_cost(self) -> int:
        """The cost of the forced items, in ticks."""
        return self.cost.ticks(self.include)

    @property
    def spendable(self) -> int:
        return self.cost.limit - self.base_cost

    @property
    def precision(self) -> Precision:
        return self.objective._precision

    def value_of(self, subset: np.ndarray) -> float:
        """Return the value of a subset as the oracle has it."""
        return self.objective._rounded(subset)

    @cached_property
    def highest(self) -> float:
        """The value of all allowed items together, which a monotone objective never exceeds."""
        return self.value_of(np.sort(np.append(self.include, self.free)))

    @cached_property
    def prices(self) -> np.ndarray:
        """Each item's price in ticks, as a float; infinite unless it is free to choose and fits."""
        prices = np.full(self.n_items, np.inf)
        if self.cost.prices is not None:
            fits = self.free[self.cost.prices[self.free] <= self.spendable]
            prices[fits] = self.cost.prices[fits]
        return prices

    @cached_property
    def grain(self) -> int:
        """A number of ticks that divides whatever can be spent on free items."""
        if self.cost.prices is None:
            return 1
        return max(1, int(np.gcd.reduce(self.cost.prices[np.isfinite(self.prices)])))

    @cached_property
    def _work(self) -> np.ndarray:
        function = self.cost.function
        work = self.objective.work + (0 if function is None else function.work)
        return np.broadcast_to(work, self.n_items)

    @cached_property
    def work(self) -> float:
        """The effort of an average evaluation, as `Objective.work` counts it."""
        return float(self._work.mean())

    def work_of(self, items: np.ndarray) -> float:
        return float(self._work[items].mean())

    @cached_property
    def compiled(self) -> bool:
        chosen = bit_rows(1, self.n_items)
        return is_compiled(self.objective.oracle(chosen, 1), self.cost.oracle(chosen, 1))

    @cached_property
    def max_size(self) -> int:
        """The most free items that the budget affords; all of them if the cost is a function."""
        if self.cost.prices is None:
            return len(self.free)
        return count_affordable(np.sort(self.cost.prices[self.free]), self.spendable)


def count_affordable(prices: np.ndarray, budget: int) -> int:
    """Return how many of the first `prices`, in ticks, fit a budget."""
    # Floats find where the exact sums would overflow.
    safe = np.searchsorted(np.cumsum(prices, dtype=np.float64), 2.0 * budget, side="right")
    return int(np.searchsorted(np.cumsum(prices[:safe]), budget, side="right"))
