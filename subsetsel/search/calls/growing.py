"""Ways to add items by batches of calls, from greedy down to less than a call per item."""

import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from subsetsel.model.problem import Problem
from subsetsel.search.base import Clock
from subsetsel.search.calls import tuning
from subsetsel.search.calls.caller import Source
from subsetsel.search.calls.hopes import Hopes
from subsetsel.search.calls.ledger import Ledger, plus
from subsetsel.search.greedy import NEARLY_FREE, bound_by_gains
from subsetsel.search.hybrid.tuning import PATIENCE

NOTHING = np.empty(0, dtype=np.intp)


class Spot(NamedTuple):
    subset: np.ndarray
    value: float = math.nan  # Until it is rated.


class Looks(NamedTuple):
    """Additions to one subset, the best gain per cost first."""

    spot: Spot
    items: np.ndarray
    values: np.ndarray
    gains: np.ndarray


class Grower(Ledger):
    def __init__(self, problem: Problem, seed: int, clock: Clock, source: Source) -> None:
        super().__init__(problem, clock, source)
        self.rng = np.random.default_rng(seed)
        self.hopes = Hopes(self.prices, self.rng)
        self.losses = np.full(problem.n_items, np.nan)  # What a chosen item was last seen to add.
        self.batch = tuning.BATCHES[-1]
        self.is_lazy = problem.traits.submodular and problem.cost.prices is not None
        self.patience = 0 if problem.traits.submodular else PATIENCE

    def loose(self, subset: np.ndarray) -> np.ndarray:
        return np.setdiff1d(subset, self.problem.include, assume_unique=True)

    def _rate_additions(self, spot: Spot, items: np.ndarray) -> Generator[None, None, Looks]:
        subset, cost = spot.subset, self.problem.cost
        larger = [plus(subset, item) for item in items.tolist()]
        rated = yield from self.rate([subset, *larger])
        value, values = float(rated[0]), rated[1:]
        # From a subset that is ruled out, any value is a gain, and a higher one is better.
        gains = values - value if value > -np.inf else np.exp(np.arcsinh(values))
        gains[values == -np.inf] = -np.inf
        prices = self.prices[items]
        if cost.prices is None:
            prices = np.array([cost.ticks(each) for each in larger]) - cost.ticks(subset)
        with np.errstate(over="ignore"):
            order = np.lexsort((items, -gains / np.maximum(prices, NEARLY_FREE)))
        return Looks(Spot(subset, value), items[order], values[order], gains[order])

    def look(
        self, spot: Spot, budget: int, count: int, banned: np.ndarray, explore: float
    ) -> Generator[None, None, Looks]:
        """Rate so many hopeful additions, and the subset itself, in one batch."""
        items = np.setdiff1d(self.addable(spot.subset, budget), banned, assume_unique=True)
        prices, room = self.hopes.prices[items], budget - self.problem.cost.ticks(spot.subset)
        # An item after which nothing else fits uses up all the room.
        prices = np.where(room - prices < prices.min(initial=0.0 + room), max(room, 1), prices)
        items = self.hopes.ranked(items, prices, explore)
        count -= math.isnan(spot.value)
        looks = yield from self._rate_additions(
            spot, self.fitting(spot.subset, items, budget, count)
        )
        if looks.spot.value > -np.inf:
            self.hopes.learn(looks.items, looks.gains)
        return looks

    def _take(self, looks: Looks) -> Spot:
        self.losses[looks.items[0]] = looks.gains[0]
        return Spot(plus(looks.spot.subset, looks.items[0]), float(looks.values[0]))

    def _is_done(self, spot: Spot) -> bool:
        goal = min(self.problem.enough, self.bounds.overall)
        return spot.value >= goal and not self.is_short(spot.subset)

    def _setbacks(self, looks: Looks, setbacks: float) -> float:
        """Count the items in a row that gain nothing, if the best of these is taken."""
        if not len(looks.items) or looks.gains[0] == -np.inf:
            return math.inf
        return 0 if looks.gains[0] > 0 or self.is_short(looks.spot.subset) else setbacks + 1

    def fill(
        self, spot: Spot, budget: int, banned: np.ndarray = NOTHING
    ) -> Generator[None, None, Spot]:
        """Add the best of a batch while that gains. Return the best allowed subset on the way."""
        best = Spot(spot.subset, -math.inf)
        while not self._is_done(spot):
            looks = yield from self.look(spot, budget, self.batch, banned, tuning.EXPLORE_REBUILD)
            options = [looks.spot]
            if len(looks.items):
                place = int(looks.values.argmax())
                options.append(Spot(plus(spot.subset, looks.items[place]), looks.values[place]))
            for option in options:
                if option.value > best.value and not self.is_short(option.subset):
                    best = option
            if self._setbacks(looks, 0):
                break
            spot, banned = self._take(looks), NOTHING if len(banned) > 1 else banned
        return best

    def grow_greedily(self) -> Iterator[None]:
        """Greedy itself, with its bounds. Lazy greedy looks again at a batch at a time."""
        problem, budget = self.problem, self.problem.cost.limit
        spot, setbacks = Spot(problem.include), 0.0
        gains, start = np.zeros(problem.n_items), math.nan
        gains[self.items] = np.inf
        while not self._is_done(spot):
            items = self.addable(spot.subset, budget)
            items = self.fitting(spot.subset, items, budget, len(items))
            lazy = self.is_lazy and spot.value > -np.inf and np.isfinite(gains[items]).all()
            fresh = np.zeros(len(items), dtype=bool)
            count = max(self.batch // 2, tuning.BATCHES[0])
            while lazy and len(items):
                order = np.lexsort((items, -gains[items] / self.hopes.prices[items]))
                if fresh[order[0]]:
                    break
                due, count = order[~fresh[order]][:count], self.batch
                looks = yield from self._rate_additions(spot, items[due])
                gains[looks.items], fresh[due] = looks.gains, True
            looks = yield from self._rate_additions(spot, items[fresh] if lazy else items)
            spot, start = looks.spot, looks.spot.value if math.isnan(start) else start
            if spot.value > -np.inf:
                gains[looks.items] = looks.gains
                self.hopes.learn(looks.items, looks.gains)
            taken = len(spot.subset) - len(problem.include)
            if self.is_lazy and problem.limits is None and taken.bit_count() <= 1:
                bound_by_gains(self, start, spot.value, gains)
            if (setbacks := self._setbacks(looks, setbacks)) > self.patience:
                break
            spot, gains[looks.items[0]] = self._take(looks), 0.0
        if self.is_lazy and problem.limits is None and np.isfinite(gains).all():
            bound_by_gains(self, start, spot.value, gains)

    def _usual_size(self) -> int:
        """Return how many random items the budget holds."""
        spent = np.cumsum(self.rng.permutation(self.prices[self.items]), dtype=float)
        return max(int(spent.searchsorted(self.problem.spendable, "right")), 1)

    def grow_by_bundles(self, left: float) -> Generator[None, None, Spot]:
        """With only a few calls per item to take, let each call try several items together."""
        problem, ticks, budget = self.problem, self.problem.cost.ticks, self.problem.cost.limit
        subset, order = problem.include, self.rng.permutation(self.items)
        size = self._usual_size()
        width = int(min(tuning.BUNDLING * size / left, 2 * len(order) / left, size))
        if width < 2 or problem.limits is not None or problem.enough < math.inf:
            return Spot(subset)
        count = max(min(self.batch - 1, int(left) - 1), 1)
        turns = max(int(left * tuning.GROWING_ENDS[1] / self.batch), 1)
        pool: list[tuple[float, np.ndarray]] = []
        for turn in range(1, turns + 1):
            bundles = np.array_split(np.resize(order, width * count), count)
            bundles = [each for each in bundles if ticks(np.union1d(subset, each)) <= budget]
            order = np.roll(order, -width * count)
            value, *values = yield from self.rate(
                [subset, *(np.union1d(subset, b) for b in bundles)]
            )
            if value == -math.inf:
                break
            for bundle, larger in zip(bundles, values, strict=True):
                pool.append(((larger - value) / self.hopes.prices[bundle].sum(), bundle))
            pool.sort(key=lambda pair: pair[0])
            edge = min(problem.base_cost + problem.spendable * (turn / turns) ** 2, budget)
            while pool and pool[-1][0] > 0 and ticks(np.union1d(subset, pool[-1][1])) <= edge:
                subset = np.union1d(subset, pool.pop()[1])
        yield from self.rate([subset])
        return Spot(subset)

    def grow_in_window(self, spot: Spot, left: float) -> Iterator[None]:
        """As in the paper's window, let the cost rise in step with the calls.

        A subset that is ahead gets another batch. One that is behind takes several items at once.
        """
        problem, ticks, budget = self.problem, self.problem.cost.ticks, self.problem.cost.limit
        first, per_call = self.evaluations, len(self.items) / max(left, 1)
        share = np.clip(tuning.GROWING * per_call**0.5, *tuning.GROWING_ENDS)
        span = max(min(left * share, left - self.batch), 1)
        usual, scarce, most = tuning.EXPLORING
        explore = min(1 - span / self._usual_size() / tuning.LOOKS_PER_PICK, most)
        explore = max(explore, usual + (scarce - usual) * min(per_call, 1))
        opening = tuning.OPENING * (explore - usual) * min(per_call, 1)
        whole = min(ticks(np.union1d(problem.include, self.items)), budget) - problem.base_cost
        seen, setbacks, start = NOTHING, 0.0, math.nan

        def is_ahead(subset: np.ndarray, value: float) -> bool:
            """The way ends at the budget, at the target, or where all additions lose."""
            way = (ticks(subset) - problem.base_cost) / max(whole, 1)
            if (losing := (looks.gains < 0).mean()) < 1:
                way += (1 - way) * losing
            if -math.inf < start < problem.enough < math.inf:
                way = max(way, (value - start) / (problem.enough - start))
            time = max((self.evaluations - first) / span, self.clock.used / tuning.GROWING_ENDS[1])
            return time < 1 and way > (time - opening) / (1 - opening)

        while not self._is_done(spot):
            more = yield from self.look(spot, budget, self.batch, seen, explore)
            looks = yield from self._rate_additions(more.spot, np.union1d(seen, more.items))
            spot, seen = looks.spot, looks.items
            start = spot.value if math.isnan(start) else start
            if len(more.items) and is_ahead(plus(spot.subset, seen[0]), looks.values[0]):
                continue
            if (setbacks := self._setbacks(looks, setbacks)) > self.patience:
                return
            spot, value, seen = self._take(looks), float(looks.values[0]), NOTHING
            addable = self.addable(spot.subset, budget)
            for item, gain in self._next_best(looks):
                if item in addable and ticks(larger := plus(spot.subset, item)) <= budget:
                    if value >= problem.enough or is_ahead(larger, value + gain):
                        break
                    spot, value, self.losses[item] = Spot(larger), value + gain, gain
                    addable = self.addable(larger, budget)

    def _next_best(self, looks: Looks) -> Iterator[tuple[int, float]]:
        """Yield the items that have gained, the best first, and then those never seen."""
        gains = self.hopes.gains.copy()
        gains[looks.items] = looks.gains
        items = self.rng.permutation(self.items[~(gains[self.items] <= 0)])
        items = items[np.argsort(-gains[items] / self.hopes.prices[items], kind="stable")]
        return zip(items.tolist(), np.nan_to_num(gains[items]).tolist(), strict=True)
