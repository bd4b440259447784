"""The sum of the distances between the chosen items."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from subsetsel._jit import copy_row
from subsetsel._utils.checks import check_symmetric, without_rounding
from subsetsel.model.abilities import Rater
from subsetsel.model.objective import Traits
from subsetsel.model.oracle import Oracle, lean_oracle
from subsetsel.model.relaxation import LocalRelaxation, Relaxation
from subsetsel.model.ticks import EPSILON, check_sum
from subsetsel.objectives.eased import Clippable
from subsetsel.objectives.pairs import PairRater


@lean_oracle
class DiversityOracle(NamedTuple):
    ticks: np.ndarray
    scale: float
    sums: np.ndarray  # Per state and item: its distances to the chosen ones.
    members: np.ndarray
    sizes: np.ndarray
    totals: np.ndarray

    def add(self, state: int, item: int) -> None:
        self.members[state, self.sizes[state]] = item
        self.sizes[state] += 1
        self.shift(state, item, 1)

    def remove(self, state: int, item: int) -> None:
        self.sizes[state] -= 1
        for place in range(self.sizes[state]):
            if self.members[state, place] == item:
                self.members[state, place] = self.members[state, self.sizes[state]]
        self.shift(state, item, -1)

    def shift(self, state: int, item: int, sign: int) -> None:
        sums, distances = self.sums[state], self.ticks[item]
        self.totals[state] += sign * sums[item]
        for other in range(len(sums)):
            sums[other] += distances[other] if sign > 0 else -distances[other]

    def value(self, state: int) -> float:
        return self.totals[state] / self.scale

    def copy(self, source: int, target: int) -> None:
        copy_row(self.sums, source, target)
        copy_row(self.members, source, target)
        self.sizes[target], self.totals[target] = self.sizes[source], self.totals[source]

    def value_after(
        self, state: int, added: np.ndarray, removed: np.ndarray, needed: float
    ) -> float:
        total = self.totals[state]
        for place in range(len(removed)):
            total -= self.sums[state, removed[place]] - self.to_all(removed[place], removed[:place])
        for place in range(len(added)):
            item = added[place]
            total += (
                self.sums[state, item]
                + self.to_all(item, added[:place])
                - self.to_all(item, removed)
            )
        return total / self.scale

    def to_all(self, item: int, others: np.ndarray) -> int:
        total = 0
        for other in others:
            total += self.ticks[item, other]
        return total

    def swaps(self, state: int, item: int, partners: np.ndarray, values: np.ndarray) -> int:
        sums, distances = self.sums[state], self.ticks[item]
        total = self.totals[state] + sums[item]
        partners[0], values[0] = -1, total / self.scale
        for place in range(self.sizes[state]):
            member = partners[place + 1] = self.members[state, place]
            values[place + 1] = (total - sums[member] - distances[member]) / self.scale
        return self.sizes[state] + 1


class Diversity(Clippable):
    """The sum of the distances between the chosen items. Each pair counts once.

    Parameters
    ----------
    distances : array-like or DataFrame of shape (n_items, n_items)
        Symmetric and not negative. The diagonal is ignored. A DataFrame's index gives the labels.

    Examples
    --------
    >>> Diversity([[0, 1, 5], [1, 0, 2], [5, 2, 0]])([0, 1, 2])
    8.0
    """

    traits = Traits(
        monotone=True,
        supermodular=True,
        sign=1,
        needs_pairs=True,
        items_alike=True,
        value_name="sum of distances",
    )

    def __init__(self, distances: Any) -> None:
        matrix, labels = check_symmetric("distances", distances)
        super().__init__(len(matrix), labels)
        np.fill_diagonal(matrix, 0)
        if (matrix := without_rounding(matrix)).min() < 0:
            raise ValueError(
                f"distances has negative entries, down to {matrix.min()}. Give at least 0."
            )
        total = check_sum("distances", matrix)
        self._ticks = self._in_ticks(matrix.ravel(), total, matrix.size).reshape(matrix.shape)

    @property
    def work(self) -> float:
        return 20.0 + self.n_items / 20

    def work_factor(self, size: int) -> float:
        return 1 + size / 40

    def _terms(self, subset: np.ndarray, amounts: np.ndarray | None = None) -> np.ndarray:
        table = self._ticks if amounts is None else amounts.reshape(self._ticks.shape)
        return table[subset[:, None], subset][subset[:, None] < subset]

    def oracle(self, chosen: np.ndarray, max_size: int) -> Oracle:
        sums = np.zeros((len(chosen), self.n_items), dtype=np.int64)
        members = np.zeros((len(chosen), max_size), dtype=np.uint32)
        return DiversityOracle(
            self._ticks, self._scale, sums, members, *np.zeros((2, len(chosen)), dtype=np.int64)
        )

    def batch_rater(self) -> Rater:
        return PairRater(np.zeros(self.n_items, dtype=np.int64), self._ticks, self._scale)

    def relax(
        self, include: np.ndarray, prices: np.ndarray, budget: float, start: np.ndarray
    ) -> Iterator[Relaxation]:
        """An item adds at most half of its longest distances, as many as the budget affords."""
        offered = np.flatnonzero(prices <= budget)
        others = int((np.cumsum(np.sort(prices[offered])) <= budget * (1 + 1e-9)).sum()) - 1
        profits = self._ticks[:, include].sum(axis=1).astype(np.float64)
        if others > 0:
            table = np.partition(self._ticks[np.ix_(offered, offered)], -others, axis=1)
            profits[offered] += table[:, -others:].sum(axis=1) / 2
        profits *= (1 + 4 * EPSILON) / self._scale
        yield LocalRelaxation(
            self.oracle_value(include),
            profits,
            self.traits.precision.step,
            work=5.0 * len(offered) ** 2,
        )

    def linear_floor(self) -> np.ndarray:
        return np.zeros(self.n_items)
