"""Which items are worth the next calls, going by what they and their like gained before."""

import numpy as np

from subsetsel.search.calls import tuning
from subsetsel.search.greedy import NEARLY_FREE


class Hopes:
    def __init__(self, prices: np.ndarray, rng: np.random.Generator) -> None:
        self.prices, self.rng = np.maximum(prices, NEARLY_FREE), rng
        self.gains = np.full(len(prices), np.nan)  # As of the last batch, for the items seen.
        self.seen_at = np.zeros(len(prices))  # In which batch, from 1.

    def learn(self, items: np.ndarray, gains: np.ndarray) -> None:
        """Take fresh gains. All others move as these have, so that old and new stay comparable."""
        old, self.seen_at[items] = self.gains[items], self.seen_at.max() + 1
        if (both := np.isfinite(old) & np.isfinite(gains)).sum() >= tuning.FEW_CALLS:
            before, now = old[both].mean(), gains[both].mean()
            if min(old[both].min(), gains[both].min()) >= 0 and min(before, now) > 0:
                self.gains *= np.clip(now / before, 0.1, 10)
            else:
                self.gains += (now - before) * self.prices / self.prices[items[both]].mean()
            old = self.gains[items]
        self.gains[items] = gains
        self.gains[items[both]] += tuning.MEMORY * (old[both] - gains[both])

    def ranked(self, items: np.ndarray, prices: np.ndarray, explore: float) -> np.ndarray:
        """Order the items: the best so far by gain per price, mixed with a share of other ones."""
        order = self.rng.permutation(len(items))
        items, prices = items[order], prices[order]
        ratios = self.gains[items] / prices
        seen = np.flatnonzero(ratios > -np.inf)
        turns = np.full(len(items), np.inf)
        turns[seen[np.argsort(-ratios[seen], kind="stable")]] = np.arange(len(seen)) / (1 - explore)
        chances = self._guesses(items) / prices
        others = np.lexsort((-chances, self.seen_at[items]))
        turns[others] = np.minimum(turns[others], np.arange(len(items)) / explore)
        return items[np.argsort(turns, kind="stable")]

    def _guesses(self, items: np.ndarray) -> np.ndarray:
        """Draw a gain for each item from the items of about its price."""
        seen = self.rng.permutation(np.flatnonzero(np.isfinite(self.gains)))
        if not len(seen):
            return self.prices[items] * self.rng.random(len(items))
        seen = seen[np.argsort(self.prices[seen], kind="stable")]
        reach = int(len(seen) ** 0.5)
        known, prices = self.prices[seen], self.prices[items]
        low = np.maximum(known.searchsorted(prices, "left") - reach, 0)
        high = np.minimum(known.searchsorted(prices, "right") + reach, len(seen))
        likes = seen[self.rng.integers(low, high)]
        return self.gains[likes] * np.clip(prices / self.prices[likes], 0.5, 2)
