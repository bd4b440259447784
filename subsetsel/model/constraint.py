"""Which moves are allowed. Every search asks here, and knows no rule of its own."""

from typing import NamedTuple, Protocol

import numpy as np

from subsetsel._jit import copy_row, widen, with_methods
from subsetsel.model.limits import Limits
from subsetsel.model.oracle import Tracker


class Constraint(Tracker, Protocol):
    """A subset is allowed if its cost is afforded and its items are admitted."""

    def affords(self, cost: int) -> bool:
        """Whether a cost in ticks is within the budget. Annealing may stray beyond it."""

    def admits(self, state: int, added: np.ndarray, removed: np.ndarray) -> bool:
        """Whether the subset after a move keeps every other rule."""

    def is_met(self, state: int) -> bool:
        """Whether the subset as it stands does."""

    def can_extend(self, state: int, item: int, cost: int) -> bool:
        """Whether adding an item to a subset of this cost leads on to an admitted subset."""


@with_methods
class Budget(NamedTuple):
    """A budget alone. Its other answers are constants, which the compiler folds away."""

    limit: int

    def add(self, state: int, item: int) -> None:
        """There is nothing to count."""

    def remove(self, state: int, item: int) -> None:
        """There is nothing to count."""

    def copy(self, source: int, target: int) -> None:
        """There is nothing to count."""

    def affords(self, cost: int) -> bool:
        return cost <= self.limit

    def admits(self, state: int, added: np.ndarray, removed: np.ndarray) -> bool:
        return True

    def is_met(self, state: int) -> bool:
        return True

    def can_extend(self, state: int, item: int, cost: int) -> bool:
        return True


@with_methods
class BudgetAndQuota(NamedTuple):
    limit: int
    groups: np.ndarray
    low: np.ndarray
    high: np.ndarray
    prices: np.ndarray
    firsts: np.ndarray  # Per group: where its entries in `cheapest` begin.
    cheapest: np.ndarray  # The `low` lowest prices of each group, rising.
    counts: np.ndarray  # Per state and group.
    breaches: np.ndarray  # Per state: by how many items in all it misses the limits.
    reserves: np.ndarray  # Per state: ticks that are enough to fill the groups that are short.

    def add(self, state: int, item: int) -> None:
        group = self.groups[item]
        self.counts[state, group] += 1
        self.settle(state, group, self.counts[state, group], 1)

    def remove(self, state: int, item: int) -> None:
        group = self.groups[item]
        self.settle(state, group, self.counts[state, group], -1)
        self.counts[state, group] -= 1

    def settle(self, state: int, group: int, place: int, sign: int) -> None:
        """Account for a group's item number `place`, from 1, which comes or goes."""
        if place <= self.low[group]:
            self.breaches[state] -= sign
            self.reserves[state] -= sign * self.cheapest[self.firsts[group] + place - 1]
        self.breaches[state] += sign * widen(place > self.high[group])

    def copy(self, source: int, target: int) -> None:
        copy_row(self.counts, source, target)
        self.breaches[target], self.reserves[target] = self.breaches[source], self.reserves[source]

    def affords(self, cost: int) -> bool:
        return cost <= self.limit

    def admits(self, state: int, added: np.ndarray, removed: np.ndarray) -> bool:
        for item in added:
            self.add(state, item)
        for item in removed:
            self.remove(state, item)
        met = self.is_met(state)
        for item in removed:
            self.add(state, item)
        for item in added:
            self.remove(state, item)
        return met

    def is_met(self, state: int) -> bool:
        return self.breaches[state] == 0

    def can_extend(self, state: int, item: int, cost: int) -> bool:
        group = self.groups[item]
        count = self.counts[state, group]
        if self.is_met(state):
            return count < self.high[group]
        if count >= self.low[group]:  # Short groups come first, so that the front starts early.
            return False
        rest = self.reserves[state] - self.cheapest[self.firsts[group] + count]
        return cost + self.prices[item] + rest <= self.limit


def budget_and_quota(
    limit: int, limits: Limits, prices: np.ndarray, start: np.ndarray, n_states: int
) -> BudgetAndQuota:
    """Return it for states that hold the empty set. `start` is the cheapest allowed subset."""
    start = start[np.lexsort((prices[start], limits.groups[start]))]
    sizes = limits.counts(start)
    return BudgetAndQuota(
        limit,
        limits.groups,
        limits.low,
        limits.high,
        prices,
        firsts=np.cumsum(sizes) - sizes,
        cheapest=prices[start],
        counts=np.zeros((n_states, len(sizes)), dtype=np.int32),
        breaches=np.full(n_states, limits.low.sum(), dtype=np.int64),
        reserves=np.full(n_states, prices[start].sum(), dtype=np.int64),
    )
