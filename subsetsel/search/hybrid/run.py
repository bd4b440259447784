"""What the hybrid's stages share: the ladder, the effort, and the gaps that steer it."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from subsetsel.model.problem import Problem
from subsetsel.search.base import ENDLESS, Clock, Pace, Search
from subsetsel.search.bounds.upper_bounds import is_proved
from subsetsel.search.greedy import GreedyWalk
from subsetsel.search.hybrid import tuning
from subsetsel.search.hybrid.ladder import Rung
from subsetsel.search.state.population import (
    as_chain,
    cheapest_worth,
    cost_at,
    count_within,
    member,
    members,
)


class HybridRun(Search):
    def __init__(
        self,
        problem: Problem,
        seed: int,
        clock: Clock,
        max_evaluations: int | None,
        n_cores: int = 1,
    ) -> None:
        super().__init__(problem, seed, clock)
        self.max_evaluations = max_evaluations or ENDLESS
        self.n_cores = n_cores
        self.by_default = max_evaluations is None and clock.limit == math.inf
        self.work, self.max_work = 0.0, math.inf
        self.pace = Pace(clock, problem)
        self.greedy = GreedyWalk(self, patience=tuning.PATIENCE, offer_all=True)
        self.ladder: list[Rung] = []  # The full budget first.
        self.passes = 0
        self._answer, self._found_at = (0, -math.inf), 0.0
        self.done = False  # A stage sets it to skip the later ones.
        self.is_confirmed = False  # Whether many restarts have found the answer and none better.
        self.guided = False  # Whether a guide has led to a full subset, in greedy's place.
        self.opening = 0.0  # The guessed share of a default run that went by without counting work.
        self.scratch = np.zeros(problem.n_items + 2, dtype=np.int64), np.zeros(problem.n_items + 2)

    @property
    def share(self) -> float:
        """How much of the effort is spent."""
        evaluated = self.evaluations / self.max_evaluations
        return max(evaluated, self.work / self.max_work, self.clock.used)

    @property
    def progress(self) -> float:
        """How far the run has got, for display. Unlike `share`, it steers nothing."""
        return self.opening + (1 - self.opening) * self.share if self.by_default else self.share

    def steps_left(self, step_work: float) -> float:
        left = min(self.max_evaluations - self.evaluations, (self.max_work - self.work) / step_work)
        if self.clock.limit < math.inf:
            rate = self.pace.rate or self.evaluations / self.clock.elapsed
            left = min(left, max(rate * (self.clock.limit - self.clock.elapsed), 0))
        return left

    def aim(self) -> None:
        """Keep the top of the ladder just under the cheapest subset that reaches the target."""
        problem, top = self.problem, self.ladder[0]
        if (rank := cheapest_worth(self.population, problem.enough)) is not None:
            budget = max(int(cost_at(self.population, rank)) - problem.grain, problem.start_cost)
            if budget < top.relaxed_at * (1 - tuning.STALE_RELAXATION):
                top.relaxed = False
            top.budget = min(budget, top.budget)
            self.ladder[1:] = [rung for rung in self.ladder[1:] if rung.budget < top.budget]

    def top_gap(self) -> float:
        """Return the gap at the full budget: 0 where the question is answered."""
        self.aim()
        budget, enough = self.ladder[0].budget, self.problem.enough
        if enough < math.inf and not self.best_value(budget) < enough <= self.bounds.at(budget):
            return 0.0
        return self.gap(budget)

    def note_answer(self) -> None:
        """Call it only between walks, whose chunks depend on the clock."""
        self.aim()
        if (
            answer := (-self.ladder[0].budget, self.best_value(self.ladder[0].budget))
        ) != self._answer:
            self._answer, self._found_at = answer, self.work

    def has_converged(self) -> bool:
        if self.is_confirmed:
            return True
        if (gap := self.top_gap()) > tuning.NEAR and self.is_hard:
            return False
        least, times = next(rest for most, *rest in tuning.STANDING if gap <= most)
        return self.work - self._found_at > max(least * self.max_work, times * self._found_at)

    def best(self, budget: int) -> int:
        """Return the node of the best subset within `budget`, or else of the cheapest."""
        return member(self.population, max(count_within(self.population, budget, 0) - 1, 0))

    def best_items(self, budget: int) -> np.ndarray:
        """Return that subset, without the forced items."""
        node = np.array([self.best(budget)], dtype=np.uint32)
        items = np.sort(as_chain(self.population, node, self.problem.n_items).flips)
        return items[self.walk.is_free[items]].astype(np.uint32)

    def best_value(self, budget: int) -> float:
        return self.population.values[self.best(budget)]

    def gap(self, low: int, high: int | None = None, closed: float = tuning.CLOSED) -> float:
        """Return the largest relative gap at the budget `low`, or from there up to `high`."""
        high = low if high is None else high
        first, last = (count_within(self.population, budget, 0) for budget in (low, high))
        nodes = members(self.population)[first - 1 : last]
        values = self.population.values[nodes]
        bounds = self.bounds.at(np.append(self.population.costs[nodes[1:]] - 1, high))
        if np.isinf(bounds).any():
            return math.inf
        with np.errstate(over="ignore"):
            gaps = (bounds - values) / self.scale(bounds, low)
        unproved = ~is_proved(values, bounds, self.bounds.step)
        return float(gaps[unproved & (gaps > closed)].max(initial=0))

    def scale(self, bounds: Any, budget: int) -> Any:
        """Return what gaps are a share of: the bound, less any large part that is easy to get."""
        half = self.best_value((budget + self.problem.base_cost) // 2)
        rise = bounds - half if half > -math.inf else math.inf
        return np.maximum(np.minimum(np.abs(bounds), tuning.GAP_SCALE * rise), 1e-300)


# A stage works on the run in short chunks, counts its effort there, and yields after each.
Stage = Callable[[HybridRun], Iterator[None]]
