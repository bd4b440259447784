"""The hybrid for a black box: grow a subset as the allowance permits, then rebuild parts of it."""

import itertools
import math
from collections.abc import Generator, Iterator

import numpy as np

from subsetsel.model.front import subsets_along
from subsetsel.model.problem import Problem
from subsetsel.search.base import ENDLESS, Clock
from subsetsel.search.batch.position import Spent
from subsetsel.search.bounds.enumeration import count_subsets
from subsetsel.search.bounds.upper_bounds import is_proved
from subsetsel.search.calls import tuning
from subsetsel.search.calls.caller import Source
from subsetsel.search.calls.growing import NOTHING, Grower, Spot
from subsetsel.search.calls.ledger import plus
from subsetsel.search.calls.moves import rebuild, shift
from subsetsel.search.hybrid.tuning import ENUMERATION_STEPS, LAZY_LOOKS, SLOW_FACTOR, WORK


class CallHybrid(Grower):
    def __init__(
        self, problem: Problem, seed: int, clock: Clock, max_evaluations: int | None, source: Source
    ) -> None:
        super().__init__(problem, seed, clock, source)
        self.max_evaluations = max_evaluations or ENDLESS
        self.by_default = max_evaluations is None and clock.limit == math.inf
        n, size = len(self.items), min(problem.max_size, len(self.items))
        lazily = n * LAZY_LOOKS + tuning.BATCHES[0] * size if self.is_lazy else math.inf
        self.for_greedy = min(lazily, size * (n - (size - 1) / 2))  # The most calls, roughly.
        self.effort = max(WORK / problem.work, SLOW_FACTOR * self.for_greedy)  # By default.
        self.is_poor = False  # Whether there were too few calls for greedy.

    def run(self) -> Iterator[float]:
        share = 0.0
        with self.caller.ready():
            try:
                for _ in self._steps():
                    most = self.effort if self.by_default else self.max_evaluations
                    share = max(share, min(self.evaluations / most, 1.0), self.clock.used)
                    yield share
            except Spent:
                return

    def _steps(self) -> Iterator[None]:
        problem = self.problem
        yield from self._open()
        if not len(self.items) or self.top < problem.start_cost:
            return
        if problem.warm_start is not None and self.top == problem.cost.limit:
            yield from self.fill(Spot(*self.best(self.top)), self.top)
        left = yield from self._allowance()
        if left >= self.for_greedy:
            yield from self.grow_greedily()
        elif left >= 1:
            self.is_poor, before = True, self.evaluations
            spot = yield from self.grow_by_bundles(left)
            yield from self.grow_in_window(spot, left + before - self.evaluations)
        yield from self._drop_idle()
        self.effort = max(WORK / problem.work, SLOW_FACTOR * self.evaluations)
        if self._is_closed(everywhere=True):
            return
        few = min(left - self.evaluations, max(ENUMERATION_STEPS, self.effort / 10))
        if count_subsets(len(self.items), problem.max_size, few) < math.inf:
            yield from self._try_all()
        else:
            yield from self._improve()
            yield from self._drop_idle()

    def _open(self) -> Iterator[None]:
        """Rate the start and the warm start. None of those may be lost, whatever the limits."""
        problem, most = self.problem, self.max_evaluations
        if problem.knows_highest:
            self._rate_everything()
        given = [problem.start] if self.evaluations < most or not self.passed.values else []
        if problem.warm_start is not None:
            offsets, flips = problem.warm_start
            allowed = map(problem.allowed, subsets_along(flips, offsets[1:]))
            given += [subset for subset in allowed if subset is not None]
        self.max_evaluations, limit, self.clock.limit = ENDLESS, self.clock.limit, math.inf
        try:
            for _ in self.rate(given):
                pass
        finally:
            self.max_evaluations, self.clock.limit = max(most, self.evaluations), limit
        if self.evaluations < most:
            if problem.may_saturate:
                self._rate_everything()
            self.bounds.note_ceilings(problem)
        yield

    def _rate_everything(self) -> None:
        """Count the one call that may be over the budget. It is made here, where it is cached."""
        if self.caller.unknown([everything := self.problem.everything]):
            self.caller.call_here(everything)
            self.enter(everything)

    def _allowance(self) -> Generator[None, None, float]:
        """Return how many calls are left, and size the batches for it. A clock takes a trial."""
        left: float = self.max_evaluations - self.evaluations
        if self.clock.limit < math.inf:
            began, before = self.clock.elapsed, self.evaluations
            start, count = Spot(self.problem.include), tuning.BATCHES[0]
            yield from self.look(start, self.top, count, NOTHING, tuning.EXPLORING[0])
            rate = max(self.evaluations - before, 1) / (self.clock.elapsed - began)
            left = min(left, rate * (self.clock.limit - self.clock.elapsed))
        fitting = [size for size in tuning.BATCHES if size * tuning.BATCHES_PER_RUN <= left]
        self.batch = max(fitting, default=tuning.BATCHES[0])
        return left

    def _is_closed(self, *, everywhere: bool = False) -> bool:
        if (top := self.top) < self.problem.start_cost:
            return True
        if self.problem.enough < math.inf and self.bounds.at(top) < self.problem.enough:
            return top < self.problem.cost.limit
        budgets = [top, *(cost - 1 for cost in self.passed.costs[1:] if everywhere)]
        values = np.array([self.best(budget)[1] for budget in budgets])
        return bool(is_proved(values, self.bounds.at(np.array(budgets)), self.bounds.step).all())

    def _try_all(self) -> Iterator[None]:
        problem, level = self.problem, [(self.problem.include, -1)]
        for _ in range(problem.max_size):
            level = [
                (plus(subset, item), item)
                for subset, last in level
                for item in self.items[self.items > last].tolist()
            ]
            level = [each for each in level if problem.cost.ticks(each[0]) <= problem.cost.limit]
            yield from self.rate([subset for subset, _ in level if self.meets_quota(subset)])
        # An objective without any bound may be noisy, so no proof is claimed for it.
        if self.bounds.at(problem.cost.limit) < math.inf:
            self.bounds.settle(np.array(self.passed.costs), np.array(self.passed.values))

    def _drop_idle(self) -> Iterator[None]:
        """Take from an answer that needs no more value the items that it can do without."""
        problem = self.problem
        goal = min(problem.enough, self.bounds.overall)
        while (rank := int(np.searchsorted(self.passed.values, goal))) < len(self.passed.values):
            subset = self.passed.subsets[rank]
            yield from self.rate([subset[subset != item] for item in self.loose(subset)])
            rank = int(np.searchsorted(self.passed.values, goal))
            if self.passed.subsets[rank] is subset:
                return

    def _improve(self) -> Iterator[None]:
        here, record, found_at = Spot(*self.best(self.top)), (0, -math.inf), self.evaluations
        idle = 0
        for turn in itertools.count():
            top, before = self.top, self.evaluations
            if (answer := (-top, self.best(top)[1])) != record:
                record, found_at, here = answer, before, Spot(*self.best(top))
            if self._is_closed() or idle > tuning.IDLE_TURNS:
                return
            if self.by_default and before >= self.effort:
                return
            stood = (before - found_at) / (len(self.items) + self.batch * len(here.subset))
            if stood > 1 and turn % tuning.LOWER_EVERY == 0:
                rank = int(self.rng.integers(self.passed.rank(top) + 1))
                start = self.passed.subsets[rank : rank + 2][-int(self.rng.integers(2))]
                yield from rebuild(self, start, self.passed.costs[rank], stood)
            else:
                many = self.rng.random() ** 0.5 < len(here.subset) / (
                    len(here.subset) + tuning.MANY
                )
                move = shift(self, here, top) if many else rebuild(self, here.subset, top, stood)
                other = yield from move
                slack = tuning.SLACK * min(stood, 1) * self.rng.random() * self._worth(top)
                if other.value >= min(here.value, answer[1] - slack):
                    here = other
            idle = 0 if self.evaluations > before else idle + 1
            yield

    def _worth(self, budget: int) -> float:
        """Return what an item of the best subset is worth on average."""
        subset, value = self.best(budget)
        first = next((each for each in self.passed.values if each > -math.inf), 0.0)
        return (value - first) / max(len(subset), 1) if value > -math.inf else 0.0

    def notes(self) -> dict[str, int]:
        return {"waiting": int(self.is_poor and self.evaluations <= len(self.items))}
