"""A linear upper bound on an objective, and the fractional knapsack that maximises it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from subsetsel.model.ticks import EPSILON


@dataclass(frozen=True)
class Relaxation:
    """A promise that ``value(subset) <= offset + profits[subset].sum()``.

    :meth:`Objective.relax` yields these. The promise is for every subset that holds all of
    `include`, whatever it costs, and the profits of those items belong in `offset`. It must hold
    for the floats as given, so round sums up. The search makes it a bound for each budget.

    Parameters
    ----------
    offset : float
    profits : ndarray of shape (n_items,)
    step : float, default=0
        If not 0, every value is a whole multiple of it. Bounds are then rounded down to one,
        which is what lets them prove an answer optimal.
    fractions : ndarray of shape (n_items,), optional
        How much of each item a good fractional solution takes. It guides the search, and
        tells it where to branch.
    attained : float, optional
        That solution's value, below which no relaxation can get. With it the search can tell
        when to stop asking.
    work : float, default=0
        Roughly how many array entries were read since the relaxation before.
    """

    offset: float
    profits: np.ndarray
    step: float = 0.0
    fractions: np.ndarray | None = None
    attained: float = -np.inf
    work: float = 0.0


class LocalRelaxation(Relaxation):
    """One that holds only for the subsets within the budget that it was asked for."""


class Packing(NamedTuple):
    """Items by falling profit per price, up to the first that does not fit."""

    items: np.ndarray
    spent: np.ndarray  # The running sums, from 0.
    earned: np.ndarray
    rate: float  # The profit per price of the item that does not fit; 0 if all do.

    def profit_within(self, budget: np.ndarray | float) -> np.ndarray:
        """Return the most profit for budgets up to the packing's own, if items may be split."""
        paid = np.searchsorted(self.spent, 0, side="right") - 1
        return np.interp(budget, self.spent[paid:], self.earned[paid:])

    def bound(self, offset: float, budget: np.ndarray | float) -> np.ndarray:
        """Return `offset` plus the most profit, raised by the most that floats can have lost."""
        profit = self.profit_within(budget)
        return offset + profit + EPSILON * (16 * abs(offset) + (16 + len(self.items)) * profit)


def pack(profits: np.ndarray, prices: np.ndarray, budget: float) -> Packing:
    """Solve the fractional knapsack. An item that is not on offer has an infinite price."""
    useful = np.flatnonzero((profits > 0) & (prices <= budget))
    with np.errstate(divide="ignore"):
        ranks = -profits[useful] / prices[useful]
    # Sorting only the items that can matter is most of the saving on large inputs.
    count = 256 + int(2 * budget / max(prices[useful].sum(), budget, 1) * len(useful))
    while True:
        best = (
            np.argpartition(ranks, count)[:count] if count < len(ranks) else np.arange(len(ranks))
        )
        total = prices[useful[best]].sum()
        if total > budget or count >= len(ranks):
            break
        count = int(count * min(2 * budget / total, len(ranks))) if total else 16 * count
    best = best[np.argsort(ranks[best], kind="stable")]
    spent = np.concatenate([[0], np.cumsum(prices[useful[best]])])
    used = int(np.searchsorted(spent, budget, side="right"))
    items = useful[best[:used]]
    rate = -ranks[best[used - 1]] if used <= len(best) else 0.0
    return Packing(items, spent[: used + 1], np.concatenate([[0], np.cumsum(profits[items])]), rate)
