"""A problem at one budget, perhaps with more items fixed: what a relaxation is asked about."""

import math
from dataclasses import dataclass, replace

import numpy as np

from subsetsel.model.limits import Limits
from subsetsel.model.relaxation import Relaxation, pack


@dataclass(frozen=True)
class Subproblem:
    """The subsets that hold `include`, and other items that fit `budget` and `limits`."""

    include: np.ndarray
    prices: np.ndarray
    budget: float
    limits: Limits | None = None
    parent: Relaxation | None = None  # That of the problem which this is a half of.
    known: float = -math.inf  # The best value so far, in any half.

    def halves(self, item: int, parent: Relaxation) -> list["Subproblem"]:
        """Split it into the subsets without the item and those with it, where there are any."""
        prices = self.prices.copy()
        prices[item] = np.inf
        # A price of more ticks than a float has digits may have been rounded up.
        rest = self.budget - math.ceil(np.nextafter(self.prices[item], 0))
        limits = None if self.limits is None else self.limits.given(np.array([item]))
        holding = Subproblem(
            np.append(self.include, item), prices, rest, limits, parent, self.known
        )
        return [
            half
            for half in (replace(self, prices=prices, parent=parent), holding)
            if not half.is_empty()
        ]

    def is_empty(self) -> bool:
        if self.limits is None:
            return False
        cheapest = self.limits.cheapest(self.prices)
        short = len(cheapest) < self.limits.low.sum() or self.limits.high.min() < 0
        return bool(short or math.fsum(self.prices[cheapest]) > self.budget * (1 + 1e-15))

    def fold(self, relaxation: Relaxation) -> Relaxation:
        """Return a relaxation that leaves only the budget to mind."""
        if self.limits is None:
            return relaxation
        return self.limits.fold(relaxation, self.prices, self.budget)

    def fill(self, profits: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """Return the most profit if items may be split, the items for it, and their shares."""
        if self.limits is not None:
            shares = self.limits.fill(profits, self.prices, self.budget).shares
            items = np.flatnonzero(shares)
            return float(profits[items] @ shares[items]), items, shares[items]
        packing = pack(profits, self.prices, self.budget)
        prices = self.prices[packing.items]
        room = (self.budget - packing.spent[:-1]) / np.maximum(prices, 1e-30)
        shares = np.where(prices > 0, np.minimum(room, 1), 1)
        return float(packing.profit_within(self.budget)), packing.items, shares

    def rounded(self, fractions: np.ndarray) -> np.ndarray:
        """Return the subset nearest to a fractional one. It may be over the budget."""
        if self.limits is None:
            return np.flatnonzero(fractions > 0.5)
        worths = np.where(self.prices <= self.budget, fractions - 0.5, -np.inf)
        return np.sort(self.limits.best(worths)[0])
