"""A checked quota, and the linear programme of a budget together with a quota."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from subsetsel.model.relaxation import Relaxation
from subsetsel.model.ticks import EPSILON

MAX_CUTS = 30  # Any rate gives a valid bound, and about ten cuts find the best.


class Filling(NamedTuple):
    shares: np.ndarray  # Per item.
    charges: np.ndarray  # Per group: what a place in it is worth. Negative where it is too empty.


@dataclass(frozen=True)
class Limits:
    """A subset holds from `low` to `high` items of each group.

    In the methods, an item that is not on offer has an infinite price.
    """

    groups: np.ndarray  # Per item, numbered from 0.
    low: np.ndarray
    high: np.ndarray

    def counts(self, items: np.ndarray) -> np.ndarray:
        return np.bincount(self.groups[items], minlength=len(self.low))

    def given(self, items: np.ndarray) -> "Limits":
        """Return the limits on the other items, once these are chosen."""
        counts = self.counts(items)
        return Limits(self.groups, np.maximum(self.low - counts, 0), self.high - counts)

    def best(self, worths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the items with the highest sum that the limits allow, and each group's charge."""
        wanted = (worths > 0) | ((worths > -np.inf) & (self.low > 0)[self.groups])
        items = np.flatnonzero(wanted)
        items = items[np.lexsort((-worths[items], self.groups[items]))]
        sizes, gaining = self.counts(items), self.counts(items[worths[items] > 0])
        firsts = np.cumsum(sizes) - sizes
        counts = np.minimum(np.clip(gaining, self.low, self.high), sizes)
        charges = np.zeros(len(sizes))
        full, short = gaining > counts, gaining < counts
        charges[full] = worths[items[(firsts + counts)[full]]]
        charges[short] = worths[items[(firsts + counts - 1)[short]]]
        return items[np.arange(len(items)) < (firsts + counts)[self.groups[items]]], charges

    def cheapest(self, prices: np.ndarray) -> np.ndarray:
        """Return the cheapest items that meet the lower limits, as far as any do."""
        return self.best(-prices)[0]

    def fill(self, profits: np.ndarray, prices: np.ndarray, budget: float) -> Filling:
        """Maximise the profit if items may be split, by cutting planes on the rate per tick."""
        offered = prices <= budget
        finite = np.where(offered, prices, 0.0)
        over, charges = self.best(np.where(offered, profits, -np.inf))
        under = over if finite[over].sum() <= budget else self.cheapest(prices)
        for _ in range(MAX_CUTS):
            extra = finite[over].sum() - finite[under].sum()
            if extra <= 0:
                break
            rate = max(profits[over].sum() - profits[under].sum(), 0.0) / extra
            worths = np.where(offered, profits - rate * finite, -np.inf)
            items, charges = self.best(worths)
            if worths[items].sum() - worths[over].sum() <= 1e-12 * profits[over].sum():
                break
            over, under = (items, under) if finite[items].sum() > budget else (over, items)
        extra, spare = finite[over].sum() - finite[under].sum(), budget - finite[under].sum()
        share = min(max(spare / extra, 0.0), 1.0) if extra > 0 else 0.0
        shares = np.zeros(len(prices))
        shares[over] = share
        shares[under] += 1 - share
        return Filling(shares, charges)

    def fold(self, relaxation: Relaxation, prices: np.ndarray, budget: float) -> Relaxation:
        """Return a bound for the subsets within the limits, which a plain knapsack can maximise."""
        charges = self.fill(relaxation.profits, prices, budget).charges
        refunds = charges * np.where(charges > 0, self.high, self.low)
        profits = relaxation.profits - charges[self.groups]
        rounding = EPSILON * (len(refunds) + 2) * (abs(relaxation.offset) + np.abs(refunds).sum())
        offset = float(relaxation.offset + refunds.sum() + rounding)
        return replace(relaxation, offset=offset, profits=profits + EPSILON * np.abs(profits))
