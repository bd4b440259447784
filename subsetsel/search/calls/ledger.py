"""What a search by calls has spent and found, and what it may add to a subset."""

import math
from collections.abc import Generator

import numpy as np

from subsetsel._utils.calls import key_of
from subsetsel.model.front import ParetoFront, front_until
from subsetsel.model.problem import Problem
from subsetsel.search.base import Clock, Run
from subsetsel.search.batch.position import Passed, Spent
from subsetsel.search.calls.caller import Caller, Source


def plus(subset: np.ndarray, item: int) -> np.ndarray:
    place = subset.searchsorted(item)
    return np.concatenate([subset[:place], [item], subset[place:]])


class Ledger(Run):
    """`evaluations` counts real calls, and none is for a subset over the budget."""

    def __init__(self, problem: Problem, clock: Clock, source: Source) -> None:
        super().__init__(problem, clock)
        self.caller, self.passed = Caller(source, clock), Passed(noise=0.0)
        self._pending: list[np.ndarray] = []
        self.prices = self._prices()
        self.items = problem.free[self.prices[problem.free] <= problem.spendable]

    def _prices(self) -> np.ndarray:
        """Return the ticks that each item adds: under a cost function, to the forced items."""
        problem = self.problem
        if problem.cost.prices is not None:
            return problem.cost.prices
        prices = np.zeros(problem.n_items, dtype=np.int64)
        costs = [problem.cost.ticks(plus(problem.include, item)) for item in problem.free]
        prices[problem.free] = np.maximum(np.array(costs) - problem.base_cost, 0)
        return prices

    @property
    def top(self) -> int:
        """The budget that matters: with a target, just under the cheapest that reaches it."""
        rank = int(np.searchsorted(self.passed.values, self.problem.enough))
        reached = rank < len(self.passed.values)
        return self.passed.costs[rank] - 1 if reached else self.problem.cost.limit

    def best(self, budget: int) -> tuple[np.ndarray, float]:
        rank = self.passed.rank(budget)
        return self.passed.subsets[rank], self.passed.values[rank]

    def rate(self, subsets: list[np.ndarray]) -> Generator[None, None, np.ndarray]:
        """Return the values. Raise `Spent` once the allowance has paid for what it can."""
        unknown, before = self.caller.unknown(subsets), self.evaluations
        due = unknown[: self.max_evaluations - before]
        self._pending = due.copy()
        yield from self.caller.fetch(due)
        self._enter()
        if self.evaluations - before < len(unknown):
            raise Spent
        return np.array([self.caller.values[key_of(subset)] for subset in subsets])

    def _enter(self) -> None:
        """Count and offer the calls that have come back, in the order in which they were asked."""
        pending, self._pending = self._pending, []
        for subset in pending:
            if key_of(subset) in self.caller.values:
                self.enter(subset)
            else:
                self._pending.append(subset)

    def enter(self, subset: np.ndarray) -> None:
        value, cost = self.caller.values[key_of(subset)], self.problem.cost.ticks(subset)
        self.evaluations += 1
        if cost <= self.problem.cost.limit and self.meets_quota(subset):
            self.passed.offer(subset, cost, value)
            self.note_best(self.evaluations, value)

    def meets_quota(self, subset: np.ndarray) -> bool:
        if (limits := self.problem.limits) is None:
            return True
        counts = limits.counts(subset)
        return bool(((limits.low <= counts) & (counts <= limits.high)).all())

    def is_short(self, subset: np.ndarray) -> bool:
        limits = self.problem.limits
        return limits is not None and bool((limits.counts(subset) < limits.low).any())

    def addable(self, subset: np.ndarray, budget: int) -> np.ndarray:
        """Return the items that keep the quota within reach, and under prices the budget too."""
        problem, outside = self.problem, np.ones(self.problem.n_items, dtype=bool)
        outside[subset] = False
        items = self.items[outside[self.items]]
        room: int | np.ndarray = budget - problem.cost.ticks(subset)
        if problem.limits is not None:
            limits = problem.limits.given(subset)
            wanted = limits.low if limits.low.any() else limits.high  # Short groups come first.
            offered = np.full(problem.n_items, np.inf)
            offered[items] = self.prices[items]
            fillers, dearest = limits.cheapest(offered), np.zeros(len(wanted), dtype=np.int64)
            np.maximum.at(dearest, limits.groups[fillers], self.prices[fillers])
            items = items[wanted[limits.groups[items]] > 0]
            room = room - sum(self.prices[fillers].tolist()) + dearest[limits.groups[items]]
        return items if problem.cost.prices is None else items[self.prices[items] <= room]

    def fitting(self, subset: np.ndarray, items: np.ndarray, budget: int, most: int) -> np.ndarray:
        """Return the first of some addable items that fit. Only a cost function leaves any doubt.

        After `most` misses, what is as dear as one of them is passed over.
        """
        cost, found, misses, cheapest = self.problem.cost, list[int](), 0, math.inf
        if cost.prices is not None:
            return items[:most]
        for item, price in zip(items.tolist(), self.prices[items].tolist(), strict=True):
            if len(found) < most and (misses < most or price < cheapest):
                if cost.ticks(plus(subset, item)) <= budget:
                    found.append(item)
                else:
                    misses, cheapest = misses + 1, min(cheapest, price)
        return np.array(found, dtype=np.intp)

    def front(self) -> ParetoFront:
        self._enter()
        kept = Passed()
        if ranks := [rank for rank, value in enumerate(self.passed.values) if value > -np.inf]:
            kept.subsets = self.passed.subsets[ranks[0] :]
        values = np.array([self.passed.values[rank] for rank in ranks])
        return front_until(kept.as_front(self.problem, lambda *_: values), self.problem.target)

    def favourite(self) -> np.ndarray:
        return self.passed.subsets[-1] if self.passed.subsets else self.problem.start
