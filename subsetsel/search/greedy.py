"""Greedy by gain per cost. Where ratios can only fall, it looks only at the item on top."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from subsetsel._jit import inline, kernel, routine
from subsetsel.model.relaxation import Relaxation
from subsetsel.model.ticks import EPSILON
from subsetsel.search.base import Pace, Run, Search
from subsetsel.search.bounds.upper_bounds import are_whole, linear_bound
from subsetsel.search.state.population import (
    Population,
    cheapest_worth,
    cost_at,
    drop_beyond,
    members,
)
from subsetsel.search.state.walk import (
    Walk,
    can_offer,
    consider,
    go_to,
    listed,
    step,
)

# Entries of Queue.counts.
WAITING, TAKEN, SETBACKS, RANKED = range(4)
# A free item's ratio: above that of any item with a price, and still in order of gain.
NEARLY_FREE = 1e-30
SECOND_LOOKS = 5  # Per item taken: about what lazy greedy needs after a first look at all.
TIMELY_WORK = 1e8  # Per second of a time limit: what greedy may take, since swaps gain more.
LATE, OVERTIME = 0.9, 1.25  # Between these shares of the limit, greedy fills up without looking.
RERANKING = 1.05  # For a start that swaps will improve. Greedy as such reranks after each item.
DEAR, DEAR_STARTS = 10, 8  # Times the median price, and how many such items get a start.


class Queue(NamedTuple):
    heap: np.ndarray  # The items that may still be taken, the best ratio on top.
    ratios: np.ndarray  # Per place in the heap; infinite until the item has been looked at.
    gains: np.ndarray  # Per item, as of its last look.
    looked: np.ndarray  # Per item: how many items had been taken at its last look.
    counts: np.ndarray
    lazy: bool
    patience: int  # How many items in a row may be taken that gain nothing.
    offer_all: bool  # Offer every subset that is evaluated, not only the prefixes.
    # Under uncertain costs, an item adds less to the cost of a larger subset. So old gains are
    # ranked anew whenever the number of items has grown by this factor. 0 for never.
    reranking: float


@kernel
def extend(walk: Walk, population: Population, queue: Queue, most: int, size: int) -> int:
    """Take items until `size` are taken or `most` evaluations spent; return how many were."""
    states, counts, added, removed = walk.states, queue.counts, walk.flips[:1], walk.flips[:0]
    value, cost = states.objective.value(0), states.cost.cost(0)
    spent = 0
    while counts[WAITING] > 0 and counts[TAKEN] < size and can_offer(walk, population):
        item = added[0] = queue.heap[0]
        if queue.looked[item] == counts[TAKEN]:
            if not states.constraint.can_extend(0, item, cost):
                _drop_top(queue)
                continue
            owed = not states.constraint.is_met(0)
            counts[SETBACKS] = 0 if owed or queue.gains[item] > 0 else counts[SETBACKS] + 1
            if counts[SETBACKS] > queue.patience or queue.gains[item] == -np.inf:
                counts[WAITING] = 0
                break
            step(walk, item)
            value, cost = states.objective.value(0), states.cost.cost(0)
            consider(walk, population, 0, cost, value)
            queue.gains[item] = 0
            counts[TAKEN] += 1
            _drop_top(queue)
            # The target is reached, or what was refused gets another chance.
            if (owed or value >= walk.enough) and states.constraint.is_met(0):
                counts[WAITING] = 0
            for place in range(0 if queue.lazy else counts[WAITING]):
                queue.ratios[place] = np.inf
            if queue.lazy and 0 < queue.reranking * counts[RANKED] <= walk.held.size[0]:
                counts[RANKED] = walk.held.size[0]
                _rerank(walk, queue)
            continue
        if spent == most:
            break
        new_cost = states.cost.cost_after(0, added, removed)
        if not states.constraint.affords(new_cost):
            _drop_top(queue)
            continue
        new_value = states.objective.value_after(0, added, removed, -np.inf)
        spent += 1
        population.spent[0] += 1
        if queue.offer_all:
            consider(walk, population, 1, new_cost, new_value)
        # From a subset that is ruled out, any value is a gain, and a higher one is better.
        gain = new_value - value if value > -np.inf else math.exp(math.asinh(new_value))
        queue.gains[item], queue.looked[item] = gain, counts[TAKEN]
        _sink(queue, 0, item, _ratio(gain, new_cost - cost))
    return spent


@inline
def _ratio(gain: float, ticks: int) -> float:
    return min(gain / max(float(ticks), NEARLY_FREE), 1e308)


@routine
def _rerank(walk: Walk, queue: Queue) -> None:
    """Rebuild the heap by each item's last gain per what it costs now."""
    costs, added = walk.states.cost, walk.flips[:1]
    cost = costs.cost(0)
    for place in range(queue.counts[WAITING] - 1, -1, -1):
        item = added[0] = queue.heap[place]
        ratio = _ratio(queue.gains[item], costs.cost_after(0, added, added[:0]) - cost)
        _sink(queue, place, item, ratio if queue.looked[item] >= 0 else np.inf)


@inline
def _drop_top(queue: Queue) -> None:
    queue.counts[WAITING] -= 1
    last = queue.counts[WAITING]
    _sink(queue, 0, queue.heap[last], queue.ratios[last])


@inline
def _sink(queue: Queue, place: int, item: int, ratio: float) -> None:
    """Put `item` at a place in the heap, and let it sink. Of equal ratios, the lower index wins."""
    heap, ratios, size = queue.heap, queue.ratios, queue.counts[WAITING]
    child = 2 * place + 1
    while child < size:
        if child + 1 < size and _beats(
            ratios[child + 1], heap[child + 1], ratios[child], heap[child]
        ):
            child += 1
        if _beats(ratio, item, ratios[child], heap[child]):
            break
        heap[place], ratios[place] = heap[child], ratios[child]
        place, child = child, 2 * child + 1
    heap[place], ratios[place] = item, ratio


@inline
def _beats(ratio: float, item: int, other_ratio: float, other: int) -> bool:
    return (ratio > other_ratio) | ((ratio == other_ratio) & (item < other))


class GreedyWalk:
    """Takes a search's walk through the greedy prefixes, and to the best single item."""

    def __init__(self, search: Search, *, patience: int = 0, offer_all: bool = False) -> None:
        self.search, self.problem = search, search.problem
        objective, n = self.problem.objective, self.problem.n_items
        self.queue = Queue(
            heap=np.zeros(len(self.problem.free), dtype=np.int64),
            ratios=np.zeros(len(self.problem.free)),
            gains=np.zeros(n),
            looked=np.zeros(n, dtype=np.int64),
            counts=np.array([len(self.problem.free), 0, 0, 1], dtype=np.int64),
            lazy=bool(objective.submodular) and self.problem.cost.has_prices,
            patience=max(0 if objective.submodular else patience, self.problem.traits.needs_pairs),
            offer_all=offer_all,
            reranking=0.0 if self.problem.cost.moments is None else RERANKING if offer_all else 1.0,
        )
        self.items = self.problem.free
        self._hurried = not self.problem.cost.has_prices
        self.is_poor = False  # Whether there were too few evaluations.
        self.is_complete = True  # Whether every item gets all its looks, so that bounds hold.
        self._refill_after = math.inf  # A queue that runs dry with more items taken is refilled.

    @property
    def waiting(self) -> int:
        return int(self.queue.counts[WAITING])

    def run(self) -> Iterator[float]:
        search, problem, counts = self.search, self.problem, self.queue.counts
        search.bounds.note_ceilings(problem)
        if problem.start_cost == problem.base_cost and self._has_reached(problem.start_cost):
            counts[WAITING] = 0
            return
        self._fit_the_allowance()
        if problem.warm_start is not None and not self._has_reached(problem.cost.limit):
            go_to(search.walk, search.population, members(search.population)[-1].item())
            self._fill()
            yield from self._extend_to(problem.n_items)
            counts[TAKEN] = self.queue.gains[:] = 0
        search.move_to(np.empty(0, dtype=np.intp))
        self._fill()
        start = search.value()
        yield from self._extend_to(1)
        if counts[TAKEN] == 0 and self.waiting:  # Cut short before every item had a look.
            return
        singles = self._single_gains(start)
        self._bound(start, start, singles)
        while self._can_go_on():
            yield from self._extend_to(4 * int(counts[TAKEN]))
            self._bound(start, search.value(), self.queue.gains)
        if problem.cost.moments is not None and not search.walk.states.constraint.is_met(0):
            # What was set aside for the quota was an estimate, and too little.
            search.move_to(problem.start)
            self._fill()
            yield from self._extend_to(problem.n_items + int(counts[TAKEN]))
        if start + singles.max() > max(start, search.value()):
            search.move_to(np.array([singles.argmax()]))
        if self.queue.offer_all:
            yield from self._from_dear_items(singles)
        if len(enough := np.flatnonzero((singles > 0) & (start + singles >= problem.enough))):
            search.move_to(enough[[problem.prices[enough].argmin()]])

    def _fit_the_allowance(self) -> None:
        """Where the evaluations cannot pay for greedy, run it on a sample, and trust old gains."""
        search, problem, n = self.search, self.problem, len(self.problem.free)
        size, left = problem.max_size, search.max_evaluations - search.evaluations
        if not problem.cost.has_prices or problem.target < math.inf or problem.limits or not size:
            return  # The size of the answer is unknown, or a sample may hold none.
        self.is_poor = left < (n + SECOND_LOOKS * min(size, n / 4) if self.queue.lazy else n * size)
        if problem.compiled and search.clock.limit < math.inf:
            timely = search.clock.limit * TIMELY_WORK / problem.work
            left = min(left, max(int(timely), 4 * SECOND_LOOKS * size))
        if left >= (n + SECOND_LOOKS * min(size, n / 4) if self.queue.lazy else n * size):
            return
        if problem.traits.needs_pairs:
            count = left / size
        else:
            count = max(
                0.8 * left - SECOND_LOOKS * size, left / 2
            )  # The later stages get some too.
            self.queue = self.queue._replace(lazy=True)
        count = min(max(int(count), size), n)
        rng = np.random.default_rng(int(search.rng[0]))
        self.items, self.is_complete = np.sort(rng.choice(problem.free, count, False)), False

    def _take_on_trust(self) -> None:
        """Let the top item's old gain pass for a fresh one, or drop it if it no longer fits."""
        queue, item = self.queue, self.queue.heap[0]
        added = np.array([item], dtype=np.uint32)
        if self.search.walk.states.cost.cost_after(0, added, added[:0]) > self.problem.cost.limit:
            _drop_top(queue)
        else:
            queue.gains[item] = max(queue.gains[item], NEARLY_FREE)
            queue.looked[item] = queue.counts[TAKEN]
            self.search.evaluations += 1

    def _hurry(self) -> None:
        """Half of the time is gone. Look at no new item, and trust old gains."""
        queue, self.is_complete = self.queue, False
        items = queue.heap[: self.waiting]
        if len(seen := items[queue.looked[items] >= 0]) >= self.problem.max_size:
            ratios = queue.gains[seen] / np.maximum(self.problem.prices[seen], NEARLY_FREE)
            order = np.lexsort((seen, -ratios))
            queue.heap[: len(seen)], queue.ratios[: len(seen)] = seen[order], ratios[order]
            queue.counts[WAITING], self._hurried = len(seen), True
            self.queue = queue._replace(lazy=not self.problem.traits.needs_pairs)

    def _from_dear_items(self, singles: np.ndarray) -> Iterator[float]:
        """Start again from items that are so dear that the cheap ones always crowd them out.

        No short run of swaps leads there either.
        """
        search, problem, counts = self.search, self.problem, self.queue.counts
        prices = problem.prices
        typical = np.median(prices[problem.offered]) if np.isfinite(prices).any() else np.inf
        dear = np.flatnonzero((singles > 0) & (prices > max(DEAR * typical, problem.spendable / 4)))
        for item in dear[np.argsort(-singles[dear], kind="stable")][:DEAR_STARTS]:
            if self.waiting or search.evaluations >= search.max_evaluations:
                return
            search.move_to(np.array([item]))
            self._fill()
            yield from self._extend_to(problem.n_items + int(counts[TAKEN]))
            counts[WAITING] = 0

    def _has_reached(self, budget: int) -> bool:
        population = self.search.population
        rank = cheapest_worth(population, self.problem.enough)
        return rank is not None and cost_at(population, rank) <= budget

    def _fill(self) -> None:
        """Queue the items that the walk does not hold, each for a fresh look."""
        walk, queue = self.search.walk, self.queue
        items = self.items[walk.held.places[self.items] == 0]
        queue.heap[: len(items)], queue.ratios[:], queue.looked[:] = items, np.inf, -1
        queue.counts[WAITING], queue.counts[SETBACKS], queue.counts[RANKED] = len(items), 0, 1
        self._refill_after = math.inf if walk.states.constraint.is_met(0) else queue.counts[TAKEN]

    def _can_go_on(self) -> bool:
        return self.waiting > 0 and self.search.evaluations < self.search.max_evaluations

    def _extend_to(self, size: int) -> Iterator[float]:
        search, problem, counts = self.search, self.problem, self.queue.counts
        pace = Pace(search.clock, problem)
        while self._can_go_on() and counts[TAKEN] < size:
            if search.clock.used > 0.5 and not self._hurried and problem.limits is None:
                self._hurry()
            spare = search.max_evaluations - search.evaluations
            if not self.is_complete and self.queue.lazy:  # Each later item keeps one evaluation.
                spare -= problem.max_size - int(search.walk.held.size[0])
            late = not self.is_complete and problem.compiled and LATE < search.clock.used < OVERTIME
            if (spare := 0 if late else spare) <= 0:
                self._take_on_trust()
            most = min(pace.begin(), max(spare, 0))
            steps = int(extend(search.walk, search.population, self.queue, most, size))
            pace.end(max(steps, 1))
            search.evaluations += steps
            search.make_room()
            dry = not self.waiting and counts[TAKEN] > self._refill_after
            if dry and not (search.value() >= problem.enough and self._has_reached(search.cost())):
                self._fill()
            if not late:
                yield (search.cost() - problem.base_cost) / max(problem.cost.limit, 1)

    def _single_gains(self, start: float) -> np.ndarray:
        """Right after the first item is taken, return what each item gained on its own."""
        gains = self.queue.gains.copy()
        gains[listed(self.search.walk.held)] = self.search.value() - start if start > -np.inf else 0
        return gains

    def _bound(self, start: float, value: float, gains: np.ndarray) -> None:
        if self.is_complete and self.queue.lazy:
            bound_by_gains(self.search, start, value, gains)


def bound_by_gains(run: Run, start: float, value: float, gains: np.ndarray) -> None:
    """If submodular, no item gains more than at its last look, nor a subset than its items do."""
    problem, bounds = run.problem, run.bounds
    if problem.objective.monotone and start > -np.inf:
        # A gain is the difference of two rounded values, unless all of them are whole.
        ends = np.array([start, value])
        exact = are_whole(ends) and are_whole(bounds.overall) and are_whole(gains)
        if not exact or 0 < bounds.step < 1 or np.abs(ends).max() + gains.max() > 2**52:
            gains = gains + 2 * EPSILON * (np.abs(ends).max() + gains) + 1e-300
        gains = gains + problem.precision.noise
        bounds.lower(linear_bound(Relaxation(value, gains), problem, problem.cost.limit))


class Greedy(Search):
    """The greedy prefixes, and the best single item if it beats them all."""

    def run(self) -> Iterator[float]:
        return GreedyWalk(self).run()

    def finish(self) -> None:
        # Under a budget that binds, the front keeps its promise of nested subsets.
        drop_beyond(self.population, self.problem.enough)
        if self.is_saturated() or self.problem.target < math.inf:
            self.drop_idle()
