"""Greedy whose next calls are made ahead by workers. It asks for what it would ask without them."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from subsetsel._utils.calls import key_of
from subsetsel.model.objective import Searchable
from subsetsel.model.problem import Problem
from subsetsel.search.base import Clock
from subsetsel.search.calls.caller import Caller, Source
from subsetsel.search.greedy import TAKEN, Greedy, GreedyWalk
from subsetsel.search.state.walk import listed

AHEAD = 24  # The most calls per worker and batch.


class CallGreedy(Greedy):
    def __init__(
        self,
        problem: Problem,
        seed: int,
        clock: Clock,
        source: Source,
        like: Callable[[Callable[[np.ndarray], float]], Searchable],
    ) -> None:
        """`like` makes an objective with the problem's traits from a function."""
        self.caller, self.greedy = Caller(source, clock), list[GreedyWalk]()
        self._taken, self._misses = -1, 0
        super().__init__(replace(problem, objective=like(self._value)), seed, clock)

    def run(self) -> Iterator[float]:
        self.greedy.append(GreedyWalk(self))
        try:
            with self.caller.ready():
                yield from self.greedy[0].run()
        except (KeyboardInterrupt, Exception):
            self._keep_the_best_call()
            raise

    def _keep_the_best_call(self) -> None:
        """A round that is cut short has taken no item, and yet has paid for its looks."""
        for key in sorted(self.caller.values, key=self.caller.values.__getitem__, reverse=True):
            subset = np.frombuffer(key, np.uint32).astype(np.intp)
            if np.array_equal(self.problem.allowed(subset), subset):  # type: ignore[arg-type]
                return self.move_to(subset)

    def _value(self, subset: np.ndarray) -> float:
        if key_of(subset) not in self.caller.values:
            ahead = self._next_looks(subset) if self.caller.is_parallel else []
            for _ in self.caller.fetch(self.caller.unknown([subset, *ahead])):
                pass
        return self.caller.values[key_of(subset)]

    def _next_looks(self, asked: np.ndarray) -> list[np.ndarray]:
        """Lazy greedy may need only the first of them, so their number starts small."""
        greedy, cost = self.greedy[0], self.problem.cost
        queue, held = greedy.queue, np.append(self.problem.include, listed(self.walk.held))
        if len(asked) != len(held) + 1:
            return []
        taken = int(queue.counts[TAKEN])
        self._misses, self._taken = (self._misses + 1 if taken == self._taken else 0), taken
        places = np.flatnonzero(queue.looked[queue.heap[: greedy.waiting]] != taken)
        places = places[np.lexsort((queue.heap[places], -queue.ratios[places]))]
        sure = np.isinf(queue.ratios[places]).sum()
        count = self.caller.workers.count
        count = min(max(sure, count * 2 ** min(self._misses, 9)), count * AHEAD)
        larger = (np.sort(np.append(held, item)).astype(np.intp) for item in queue.heap[places])
        looks: list[np.ndarray] = []
        for subset in larger:
            if key_of(subset) not in self.caller.values and cost.ticks(subset) <= cost.limit:
                looks.append(subset)
            if len(looks) >= count:
                break
        return looks
