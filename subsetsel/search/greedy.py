"""Greedy by gain per cost. Where ratios can only fall, it looks only at the item on top."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from subsetsel._jit import inline, kernel
from subsetsel.model.problem import Problem
from subsetsel.model.relaxation import Relaxation
from subsetsel.model.ticks import EPSILON
from subsetsel.search.base import Clock, Pace, Search
from subsetsel.search.bounds.upper_bounds import are_whole
from subsetsel.search.state.population import Population, members
from subsetsel.search.state.walk import (
    Walk,
    can_offer,
    drop_idle,
    go_to,
    listed,
    offer,
    step,
)

# Entries of Queue.counts.
WAITING, TAKEN, SETBACKS = range(3)
# A free item's ratio: above that of any item with a price, and still in order of gain.
NEARLY_FREE = 1e-30


class Queue(NamedTuple):
    heap: np.ndarray  # The items that may still be taken, the best ratio on top.
    ratios: np.ndarray  # Per place in the heap; infinite until the item has been looked at.
    gains: np.ndarray  # Per item, as of its last look.
    looked: np.ndarray  # Per item: how many items had been taken at its last look.
    counts: np.ndarray
    lazy: bool
    patience: int  # How many items in a row may be taken that gain nothing.
    offer_all: bool  # Offer every subset that is evaluated, not only the prefixes.


@kernel
def extend(walk: Walk, population: Population, queue: Queue, most: int, size: int) -> int:
    """Take items until `size` are taken or `most` evaluations spent; return how many were."""
    states, counts, added, removed = walk.states, queue.counts, walk.flips[:1], walk.flips[:0]
    value, cost = states.objective.value(0), states.cost.cost(0)
    spent = 0
    while counts[WAITING] > 0 and counts[TAKEN] < size and can_offer(walk, population):
        item = added[0] = queue.heap[0]
        if queue.looked[item] == counts[TAKEN]:
            counts[SETBACKS] = 0 if queue.gains[item] > 0 else counts[SETBACKS] + 1
            if counts[SETBACKS] > queue.patience or queue.gains[item] == -np.inf:
                counts[WAITING] = 0
                break
            step(walk, item)
            value, cost = states.objective.value(0), states.cost.cost(0)
            offer(walk, population, 0, cost, value)
            queue.gains[item] = 0
            counts[TAKEN] += 1
            _drop_top(queue)
            for place in range(0 if queue.lazy else counts[WAITING]):
                queue.ratios[place] = np.inf
            continue
        if spent == most:
            break
        new_cost = states.cost.cost_after(0, added, removed)
        if new_cost > walk.limit:
            _drop_top(queue)
            continue
        new_value = states.objective.value_after(0, added, removed, -np.inf)
        spent += 1
        if queue.offer_all:
            offer(walk, population, 1, new_cost, new_value)
        # From a subset that is ruled out, any value is a gain, and a higher one is better.
        gain = new_value - value if value > -np.inf else np.exp(np.arcsinh(new_value))
        queue.gains[item], queue.looked[item] = gain, counts[TAKEN]
        _sink(queue, item, min(gain / max(float(new_cost - cost), NEARLY_FREE), 1e308))
    return spent


@inline
def _drop_top(queue: Queue) -> None:
    queue.counts[WAITING] -= 1
    last = queue.counts[WAITING]
    _sink(queue, queue.heap[last], queue.ratios[last])


@inline
def _sink(queue: Queue, item: int, ratio: float) -> None:
    """Put `item` on top of the heap, and let it sink. Of equal ratios, the lower index wins."""
    heap, ratios, size = queue.heap, queue.ratios, queue.counts[WAITING]
    place, child = 0, 1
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


class Greedy(Search):
    """The greedy prefixes, and the best single item if it beats them all."""

    patience = 0
    offer_all = False

    def __init__(self, problem: Problem, seed: int, clock: Clock, max_evaluations: int) -> None:
        super().__init__(problem, seed, clock)
        self.max_evaluations = max_evaluations
        self.queue = self._queue(problem.free)

    def _queue(self, items: np.ndarray) -> Queue:
        objective, n = self.problem.objective, self.problem.n_items
        return Queue(
            heap=items.astype(np.int64),
            ratios=np.full(len(items), np.inf),
            gains=np.zeros(n),
            looked=np.full(n, -1, dtype=np.int64),
            counts=np.array([len(items), 0, 0], dtype=np.int64),
            lazy=bool(objective.submodular) and self.problem.cost.prices is not None,
            patience=0 if objective.submodular else self.patience,
            offer_all=self.offer_all,
        )

    def run(self) -> Iterator[float]:
        problem = self.problem
        if problem.objective.monotone and problem.objective.submodular:
            self.bounds.overall = problem.highest
        if problem.warm_start is not None:
            go_to(self.walk, self.population, members(self.population)[-1].item())
            self.queue = self._queue(np.setdiff1d(problem.free, listed(self.walk.held)))
            yield from self._extend_to(problem.n_items)
            self.queue = self._queue(problem.free)
        self._move_to(np.empty(0, dtype=np.intp))
        start, counts = self._value(), self.queue.counts
        yield from self._extend_to(1)
        if counts[TAKEN] == 0 and counts[WAITING] > 0:  # Cut short before every item had a look.
            return
        singles = self._single_gains(start)
        self._bound(start, singles)
        while counts[WAITING] > 0 and self.evaluations < self.max_evaluations:
            yield from self._extend_to(4 * int(counts[TAKEN]))
            self._bound(self._value(), self.queue.gains)
        if start + singles.max() > max(start, self._value()):
            self._move_to(np.array([singles.argmax()]))

    def _extend_to(self, size: int) -> Iterator[float]:
        problem, counts, pace = self.problem, self.queue.counts, Pace(self.clock, self.problem)
        while counts[WAITING] and counts[TAKEN] < size and self.evaluations < self.max_evaluations:
            most = min(pace.begin(), self.max_evaluations - self.evaluations)
            steps = int(extend(self.walk, self.population, self.queue, most, size))
            pace.end(max(steps, 1))
            self.evaluations += steps
            self._make_room()
            yield (self._cost() - problem.base_cost) / max(problem.cost.limit, 1)

    def finish(self) -> None:
        # Under a budget that binds, the front keeps its promise of nested subsets.
        if self._is_saturated():
            self._drop_idle()

    def _is_saturated(self) -> bool:
        """Whether the best subset is known to be worth as much as all items together."""
        problem, best = self.problem, self.population.values[members(self.population)[-1]]
        bounded = problem.objective.monotone and problem.objective.submodular
        return bounded and best >= problem.highest

    def _drop_idle(self) -> None:
        go_to(self.walk, self.population, members(self.population)[-1].item())
        held = np.sort(listed(self.walk.held))
        self._make_room()
        dearest_first = np.argsort(-self.problem.prices[held], kind="stable")
        drop_idle(self.walk, self.population, held[dearest_first])

    def notes(self) -> dict[str, int]:
        return {"waiting": int(self.queue.counts[WAITING])}

    def _single_gains(self, start: float) -> np.ndarray:
        """Right after the first item is taken, return what each item gained on its own."""
        gains = self.queue.gains.copy()
        gains[listed(self.walk.held)] = self._value() - start if start > -np.inf else 0
        return gains

    def _bound(self, value: float, gains: np.ndarray) -> None:
        """No item gains more than at its last look, and a subset no more than its items do."""
        if self.queue.lazy and self.problem.objective.monotone and value > -np.inf:
            # A gain is the difference of two rounded values, unless all of them are whole.
            ends = np.array([self.population.values[members(self.population)[0]], value])
            exact = are_whole(ends) and are_whole(self.bounds.overall) and are_whole(gains)
            if not exact or 0 < self.bounds.step < 1 or np.abs(ends).max() + gains.max() > 2**52:
                gains = gains + 2 * EPSILON * (np.abs(ends).max() + gains) + 1e-300
            self.bounds.lower(Relaxation(value, gains), self.problem)
