"""What a subset costs, in ticks: by a price per item, by a function, or by chance."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from subsetsel._jit import inline, with_methods
from subsetsel.model.oracle import CostOracle, FullOracle
from subsetsel.model.ticks import EPSILON, MAX_TICKS, check_sum, choose_scale, in_ticks, tolerance

# Thirteen digits of a cost function: coarse enough to absorb the rounding inside it.
FUNCTION_DIGITS = 13
SHARP_MOMENTS = 1e10  # From so many ticks up, what the parts of a variance leave out does not show.
ROOM = 1 + 1e-9  # More than a running sum of floats can lose.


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


@with_methods
class ChanceOracle(NamedTuple):
    """The sum of the means plus the root of the summed variances. See `Moments.parts`."""

    parts: np.ndarray
    totals: np.ndarray

    def add(self, state: int, item: int) -> None:
        for part in range(4):
            self.totals[state, part] += self.parts[item, part]

    def remove(self, state: int, item: int) -> None:
        for part in range(4):
            self.totals[state, part] -= self.parts[item, part]

    def cost(self, state: int) -> int:
        totals = self.totals
        return _with_root(totals[state, 0] + totals[state, 1], totals[state, 2] + totals[state, 3])

    def copy(self, source: int, target: int) -> None:
        for part in range(4):
            self.totals[target, part] = self.totals[source, part]

    def cost_after(self, state: int, added: np.ndarray, removed: np.ndarray) -> int:
        parts, totals = self.parts, self.totals
        mean, mean_rest = totals[state, 0], totals[state, 1]
        variance, variance_rest = totals[state, 2], totals[state, 3]
        for item in added:
            mean, mean_rest = mean + parts[item, 0], mean_rest + parts[item, 1]
            variance, variance_rest = variance + parts[item, 2], variance_rest + parts[item, 3]
        for item in removed:
            mean, mean_rest = mean - parts[item, 0], mean_rest - parts[item, 1]
            variance, variance_rest = variance - parts[item, 2], variance_rest - parts[item, 3]
        return _with_root(mean + mean_rest, variance + variance_rest)


@inline
def _with_root(mean: float, variance: float) -> int:
    cost = mean + math.sqrt(variance)
    return max(int(min(cost + 0.5, float(MAX_TICKS))), int(cost > 0))


@dataclass(frozen=True)
class Chance:
    """Uncertain costs in the user's unit. The `margins` are standard deviations times z."""

    means: np.ndarray
    margins: np.ndarray
    work = 4.0

    @property
    def n_items(self) -> int:
        return len(self.means)

    def __call__(self, subset: np.ndarray) -> float:
        return math.fsum(self.means[subset]) + math.hypot(*self.margins[subset].tolist())

    def least_step(self) -> float:
        """Return the least that any item adds to any subset."""
        total = math.hypot(*self.margins.tolist())
        shares = np.minimum(self.margins / total, 1.0)
        return float((self.means + self.margins * shares / (1 + np.sqrt(1 - shares**2))).min())


@dataclass(frozen=True)
class Moments:
    """Uncertain costs in ticks."""

    # Per item: its mean and its variance, each as a large part and a rest. A column holds whole
    # multiples of one power of two, so few that every sum is exact. Variances span twice as many
    # digits as costs, which one number could not hold.
    parts: np.ndarray

    @classmethod
    def of(cls, chance: Chance, scale: float, limit: int) -> "Moments":
        # Dearer items are simply unaffordable, and must not coarsen the parts.
        near = chance.means + chance.margins <= (2 * limit + 2) / scale
        means = np.where(near, chance.means, (2 * limit + 2) / scale) * scale
        variances = (np.where(near, chance.margins, 0.0) * scale) ** 2
        paid = chance.means + chance.margins > 0
        return cls(np.column_stack([*_in_two(means, paid), *_in_two(variances, False)]))

    @cached_property
    def means(self) -> np.ndarray:
        return self.parts[:, 0] + self.parts[:, 1]

    @cached_property
    def variances(self) -> np.ndarray:
        return self.parts[:, 2] + self.parts[:, 3]

    def ticks(self, subset: np.ndarray) -> int:
        totals = self.parts[subset].sum(axis=0)
        return _with_root(totals[0] + totals[1], totals[2] + totals[3])

    def ticks_with_each(self, subset: np.ndarray) -> np.ndarray:
        """Return per item outside the subset what the two cost together, as the oracle has it."""
        totals = self.parts + self.parts[subset].sum(axis=0)
        costs = totals[:, 0] + totals[:, 1] + np.sqrt(totals[:, 2] + totals[:, 3])
        return np.maximum(np.minimum(costs + 0.5, MAX_TICKS).astype(np.int64), costs > 0)

    def along(self, offsets: np.ndarray, flips: np.ndarray) -> np.ndarray:
        """Return the costs of a chain's subsets, in ticks that are not rounded."""
        order = np.argsort(flips, kind="stable")
        earlier = np.arange(len(flips)) - np.searchsorted(flips[order], flips[order])
        steps = np.zeros((len(flips) + 1, 4))
        steps[order + 1] = self.parts[flips[order]] * (1 - 2 * (earlier % 2))[:, None]
        totals = np.cumsum(steps, axis=0)[offsets[1:]]
        return totals[:, 0] + totals[:, 1] + np.sqrt(totals[:, 2] + totals[:, 3])

    def most_variance(self, include: np.ndarray, offered: np.ndarray, budget: int) -> float:
        """Return a variance that no offered items exceed which fit the budget with `include`.

        It is a fractional knapsack, filled with the items of the least mean per variance.
        """
        items = self._by_spread[offered[self._by_spread]]
        means = np.cumsum(np.append(self.means[include].sum(), self.means[items]))
        variances = np.cumsum(np.append(0.0, self.variances[items]))
        forced, room = self.variances[include].sum(), (budget + 1) * ROOM
        count = max(int(np.searchsorted(means + np.sqrt(forced + variances), room, "right")), 1)
        if count > len(items):
            return float(variances[-1] * ROOM)
        mean, variance = self.means[items[count - 1]], self.variances[items[count - 1]]
        low, high, before = 0.0, 1.0, forced + variances[count - 1]
        for _ in range(30):
            share = (low + high) / 2
            fits = means[count - 1] + share * mean + math.sqrt(before + share * variance) <= room
            low, high = (share, high) if fits else (low, share)
        return float((variances[count - 1] + high * variance) * ROOM)

    @cached_property
    def _by_spread(self) -> np.ndarray:
        items = np.flatnonzero(self.variances)
        return items[np.argsort(self.means[items] / self.variances[items], kind="stable")]

    def prices_at(self, roots: float) -> np.ndarray:
        """Return whole prices for a root that rises by at least 1 per `roots` of variance."""
        prices = self.means + self.variances / (roots * ROOM) if roots else self.means
        # A difference of two costs has been rounded twice.
        return np.clip(np.floor(prices) - 2, 0.0, 10.0 ** (FUNCTION_DIGITS + 1))

    def cheapest(self, choose: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Return the cheapest subset of a family. `choose` returns its cheapest under prices.

        The cost is concave in mean and variance, so it is least at a corner of their convex hull.
        Between two corners, it is no lower than where the lines that touch the hull there meet.
        """

        def corner(per_mean: float, per_variance: float) -> _Corner:
            subset = choose(per_mean * self.means + per_variance * self.variances)
            sums = math.fsum(self.means[subset]), math.fsum(self.variances[subset])
            return _Corner(*sums, per_mean, per_variance, subset)

        stack = [(corner(1.0, 0.0), corner(0.0, 1.0))]
        best = min((each.subset for each in stack[0]), key=self.ticks)
        while stack:
            left, right = stack.pop()
            saved, paid = left.variance - right.variance, right.mean - left.mean
            if saved <= 0 or paid <= 0 or left.least_up_to(right) > self.ticks(best) * ROOM:
                continue
            middle = corner(1.0, paid / saved)
            best = min(best, middle.subset, key=self.ticks)
            if middle.mean - left.mean < paid / saved * (left.variance - middle.variance):
                inside = left.mean <= middle.mean < right.mean
                inside &= right.variance <= middle.variance < left.variance
                stack += [(left, middle), (middle, right)] if inside else []
        return best


class _Corner(NamedTuple):
    mean: float
    variance: float
    per_mean: float  # The weights under which it is the cheapest.
    per_variance: float
    subset: np.ndarray

    def least_up_to(self, right: "_Corner") -> float:
        """Return the cost where the two lines meet. `right` has the higher mean."""
        saved, paid = self.variance - right.variance, right.mean - self.mean
        turn = right.per_variance - self.per_variance * right.per_mean
        fall = (right.per_variance * saved - right.per_mean * paid) / turn if turn > 0 else 0.0
        fall = min(max(fall, 0.0), saved)
        return self.mean + self.per_variance * fall + math.sqrt(max(self.variance - fall, 0.0))


def _in_two(amounts: np.ndarray, paid: Any) -> tuple[np.ndarray, np.ndarray]:
    """Split amounts into two parts with exact sums. Those that are `paid` stay above 0."""
    coarse = 2.0 ** (math.frexp(max(amounts.sum(), 1.0))[1] - 51)
    fine = coarse * 2.0 ** (len(amounts).bit_length() - 51)
    large = np.floor(amounts / coarse) * coarse
    return large, np.maximum(np.floor((amounts - large) / fine), paid & (large == 0)) * fine


@dataclass(frozen=True)
class Cost:
    """A cost and its budget, in ticks. It has either `prices` per item or a set `function`.

    Where the function is a `Chance`, it also has `moments`.
    """

    budget: float
    limit: int
    scale: float
    prices: np.ndarray | None = None
    function: Any = None
    amounts: np.ndarray | None = None  # The prices as given, unless ticks hold them exactly.
    excess: int = 0  # The most ticks that rounding adds to the cost of a subset.
    moments: Moments | None = None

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
        if unlimited := budget == np.inf:
            budget = function(np.arange(function.n_items))
        scale = 10.0 ** min(300, math.floor(FUNCTION_DIGITS - math.log10(budget or 1.0)))
        limit = round(budget * scale)
        if not isinstance(function, Chance):
            return cls(budget, limit, scale, function=function, excess=1)
        moments = Moments.of(function, scale, limit)
        if unlimited:
            limit = max(limit, moments.ticks(np.arange(function.n_items)))
        return cls(budget, limit, scale, function=function, excess=1, moments=moments)

    @property
    def has_prices(self) -> bool:
        """Whether `Problem.prices` has some that never overrate a subset, as bounds need."""
        return self.prices is not None or self.moments is not None

    def oracle(self, chosen: np.ndarray, max_size: int) -> CostOracle:
        if self.moments is not None:
            return ChanceOracle(self.moments.parts, np.zeros((len(chosen), 4)))
        if self.prices is None:
            return TickOracle(self.function.oracle(chosen, max_size), self.scale)
        mask = 0 if self.prices.min() == self.prices.max() else 2**31 - 1
        return SumOracle(self.prices, mask, np.zeros(len(chosen), dtype=np.int64))

    def ticks(self, subset: np.ndarray) -> int:
        if self.moments is not None:
            return self.moments.ticks(subset)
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
            return self._published(self.function(subset))
        return min(math.fsum(self.amounts[subset]), self.budget)

    def refine(self, costs: np.ndarray, coarse: np.ndarray, *chain: np.ndarray) -> np.ndarray:
        """Correct the coarse costs of a chain that need no look at a subset. Return the others."""
        if self.moments is None:
            return coarse
        quick = coarse & (costs * self.scale > SHARP_MOMENTS)
        found = (self.moments.along(*chain)[quick] / self.scale).tolist()
        costs[quick] = [self._published(cost) for cost in found]
        return coarse & ~quick

    def _published(self, cost: float) -> float:
        return min(float(f"{cost:.{FUNCTION_DIGITS + 2}g}"), self.budget)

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
