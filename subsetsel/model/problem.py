"""A checked problem: all that a search needs to know."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from subsetsel._jit import is_compiled
from subsetsel.model.abilities import Cover, HasCover, oracle_value
from subsetsel.model.constraint import Budget, Constraint, budget_and_quota
from subsetsel.model.cost import ROOM, Cost, count_affordable
from subsetsel.model.limits import Limits
from subsetsel.model.objective import Searchable, Traits, traits_of
from subsetsel.model.oracle import bit_rows
from subsetsel.model.subproblem import Subproblem
from subsetsel.model.ticks import Precision


@dataclass(frozen=True)
class Problem:
    """Maximise `objective` within `cost.budget`, taking all of `include` and any of `free`."""

    objective: Searchable
    cost: Cost
    include: np.ndarray
    free: np.ndarray
    # Subsets to start from: offsets into flips, which lead from each subset to the next.
    warm_start: tuple[np.ndarray, np.ndarray] | None = None
    limits: Limits | None = None  # The quota. Forced items count towards it.
    target: float = np.inf  # If finite, the answer is the cheapest subset that is worth as much.
    knows_highest: bool = False  # Whether `everything` has been evaluated, to read the target.

    @property
    def n_items(self) -> int:
        return self.objective.n_items

    @cached_property
    def base_cost(self) -> int:
        """The cost of the forced items, in ticks."""
        return self.cost.ticks(self.include)

    @cached_property
    def start(self) -> np.ndarray:
        """The cheapest subset that is allowed. Under a cost function, a cheap one."""
        if self.limits is None:
            return self.include
        prices = np.full(self.n_items, np.inf)
        if self.cost.moments is not None:
            limits = self.limits.given(self.include)

            def choose(amounts: np.ndarray) -> np.ndarray:
                prices[self.free] = amounts[self.free]
                return np.union1d(self.include, limits.cheapest(prices))

            return self.cost.moments.cheapest(choose)
        prices[self.free] = self._single_costs(self.limits.given(self.include))
        return np.union1d(self.include, self.limits.given(self.include).cheapest(prices))

    def _single_costs(self, limits: Limits) -> np.ndarray:
        if self.cost.amounts is not None:
            return self.cost.amounts[self.free]
        if self.cost.prices is not None:
            # Ranks, because a float cannot tell all numbers of ticks apart.
            return np.unique(self.cost.prices[self.free], return_inverse=True)[1]
        needed = limits.low[limits.groups[self.free]] > 0
        costs = np.zeros(len(self.free))
        subsets = (np.append(self.include, item) for item in self.free[needed])
        costs[needed] = list(map(self.cost.ticks, subsets))
        return costs

    @cached_property
    def start_cost(self) -> int:
        return self.cost.ticks(self.start)

    def constraint(self, n_states: int) -> Constraint:
        """Return what tells a search, for so many states, which moves are allowed."""
        if self.limits is None:
            return Budget(self.cost.limit)
        prices = self.cost.prices
        if self.cost.moments is not None:  # They only steer greedy towards the quota.
            prices = np.minimum(self.prices, self.cost.limit + 1).astype(np.int64)
        prices = np.zeros(self.n_items, dtype=np.int64) if prices is None else prices.copy()
        prices[self.include] = 0
        return budget_and_quota(self.cost.limit, self.limits, prices, self.start, n_states)

    def within(self, budget: int) -> Subproblem:
        """Return the problem at a budget in ticks, as a relaxation sees it."""
        limits = None if self.limits is None else self.limits.given(self.include)
        if self.cost.moments is None:
            return Subproblem(self.include, self.prices, budget - self.base_cost, limits)
        prices, spendable, _ = self._linearised(budget)
        return Subproblem(self.include, prices, spendable, limits)

    def _linearised(self, budget: int) -> tuple[np.ndarray, int, float]:
        """Return prices for uncertain costs, and the most that they and the variance add up to.

        The root is concave, so it lies above its chord up to the largest affordable variance. The
        prices follow that chord, and so never overrate a subset within this budget.
        """
        if found := self._last_linearised.get(budget):
            return found
        moments, spendable = self.cost.moments, budget - self.base_cost
        assert moments is not None
        fits = np.zeros(self.n_items, dtype=bool)
        fits[self.free] = moments.ticks_with_each(self.include)[self.free] <= budget
        forced = moments.variances[self.include].sum()
        most, size = moments.most_variance(self.include, fits, budget), self.n_items
        for _ in range(2):  # The prices limit the number of items, and that limits the variance.
            most = min(most, ROOM * np.sort(moments.variances[fits])[::-1][:size].sum())
            prices = moments.prices_at(math.sqrt(forced + most) + math.sqrt(forced))
            rising = np.sort(prices[fits]).astype(np.int64)
            size = count_affordable(rising, spendable)
        spendable = min(spendable, sum(rising[::-1][:size].tolist()))
        found = np.where(fits, prices, np.inf), spendable, float(forced + most)
        self._last_linearised.clear()
        self._last_linearised[budget] = found
        return found

    @cached_property
    def _last_linearised(self) -> dict[int, tuple[np.ndarray, int, float]]:
        return {}

    @cached_property
    def least_steps(self) -> np.ndarray:
        """Per item, the fewest ticks that it adds to any subset that then fits the budget."""
        if (moments := self.cost.moments) is not None:
            variance = self._linearised(self.cost.limit)[2]
            return moments.prices_at(2 * math.sqrt(variance)).astype(np.int64)
        prices = self.cost.prices
        return np.zeros(self.n_items, dtype=np.int64) if prices is None else prices

    @property
    def spendable(self) -> int:
        return self.cost.limit - self.base_cost

    @cached_property
    def traits(self) -> Traits:
        return traits_of(self.objective)

    @property
    def precision(self) -> Precision:
        return self.traits.precision

    def value_of(self, subset: np.ndarray) -> float:
        """Return the value of a subset as the oracle has it."""
        return oracle_value(self.objective, subset)

    @property
    def everything(self) -> np.ndarray:
        return np.sort(np.append(self.include, self.free))

    @cached_property
    def highest(self) -> float:
        """The value of all allowed items together, which a monotone objective never exceeds."""
        return self.value_of(self.everything)

    @cached_property
    def may_saturate(self) -> bool:
        """Whether `highest` is a bound that a subset could meet, and so worth its evaluation."""
        within_reach = not self.traits.items_alike or 2 * self.max_size >= len(self.free)
        return self.traits.monotone and self.traits.submodular and within_reach

    @cached_property
    def enough(self) -> float:
        """The oracle's value from which on a subset is sure to reach the target."""
        _, sharp, error, _ = self.precision
        enough = self.target
        if abs(enough) < sharp + error:
            enough = min(enough + error, self.highest if self.objective.monotone else np.inf)
        return max(enough, self.traits.worst)  # What is ruled out reaches no target.

    @cached_property
    def cover(self) -> Cover | None:
        """The objective's table, where that and the prices are the whole problem."""
        plain = self.limits is None and self.cost.prices is not None
        objective = self.objective
        return objective.cover_table() if plain and isinstance(objective, HasCover) else None

    def narrowed(self, limit: int) -> "Problem":
        """Return the problem with a budget of fewer ticks."""
        return replace(self, cost=replace(self.cost, limit=min(limit, self.cost.limit)))

    @cached_property
    def prices(self) -> np.ndarray:
        """Each item's price in ticks, as a float; infinite unless it is free to choose and fits.

        Under uncertain costs, an affordable subset adds at least their sum to the forced items.
        """
        if self.cost.moments is not None:
            return self._linearised(self.cost.limit)[0]
        prices = np.full(self.n_items, np.inf)
        if self.cost.prices is not None:
            fits = self.free[self.cost.prices[self.free] <= self.spendable]
            prices[fits] = self.cost.prices[fits]
        return prices

    @property
    def offered(self) -> np.ndarray:
        """The free items that fit the budget; all of them if the cost is a function."""
        return np.flatnonzero(np.isfinite(self.prices)) if self.cost.has_prices else self.free

    def allowed(self, items: np.ndarray) -> np.ndarray | None:
        """Return the free ones of these items with the forced ones, if that subset is allowed."""
        subset = np.union1d(np.intersect1d(items, self.free), self.include).astype(np.intp)
        if self.limits is not None:
            counts = self.limits.counts(subset)
            if (counts < self.limits.low).any() or (counts > self.limits.high).any():
                return None
        return subset if self.cost.ticks(subset) <= self.cost.limit else None

    def filled(self, subset: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return the subset with random items that fit, for a search whose time ran out early."""
        if self.cost.prices is None or self.limits is not None or self.target < np.inf:
            return subset
        others = rng.permutation(np.setdiff1d(self.offered, subset))
        room = self.cost.limit - self.cost.ticks(subset)
        return np.union1d(subset, others[: count_affordable(self.cost.prices[others], room)])

    def additions(self, subset: np.ndarray) -> np.ndarray:
        """Return the items of which a subset could take one more; none under a cost function."""
        if (moments := self.cost.moments) is not None:
            fits = np.isfinite(self.prices) & (moments.ticks_with_each(subset) <= self.cost.limit)
        else:
            fits = self.prices <= self.cost.limit - self.cost.ticks(subset)
        if self.limits is not None:
            fits &= (self.limits.given(subset).high > 0)[self.limits.groups]
        fits[subset] = False
        return np.flatnonzero(fits)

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
        """The most free items that an allowed subset can hold."""
        most = len(self.free)
        if self.limits is not None:
            most = min(most, int(self.limits.given(self.include).high.sum()))
        if self.cost.moments is not None:
            rising = np.sort(self.prices[self.offered]).astype(np.int64)
            return min(most, count_affordable(rising, self.spendable))
        if self.cost.prices is None:
            return most
        return min(most, count_affordable(np.sort(self.cost.prices[self.free]), self.spendable))
