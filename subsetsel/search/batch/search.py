"""The hybrid by batches: greedy, descent, a bound and restarts. If in doubt, it hands over."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from subsetsel.model.front import ParetoFront
from subsetsel.model.problem import Problem
from subsetsel.search.base import ENDLESS, Clock, Run
from subsetsel.search.batch.climbing import descend, grow, kick, push, shrink, walk_with_tabu
from subsetsel.search.batch.greedy import BatchGreedy
from subsetsel.search.batch.position import Spent
from subsetsel.search.batch.proofs import bound_at, count_batches, split_at, try_all
from subsetsel.search.batch.wander import wander
from subsetsel.search.greedy import LATE, OVERTIME
from subsetsel.search.hybrid import tuning
from subsetsel.search.hybrid.ladder import new_ladder
from subsetsel.search.state.history import joined


class BatchHybrid(BatchGreedy):
    def __init__(
        self,
        problem: Problem,
        seed: int,
        clock: Clock,
        max_evaluations: int | None,
        compiled: Callable[[Problem, int, Clock], Run] | None,
    ) -> None:
        """`compiled` starts the search that takes over. Without it, this one spends the effort."""
        super().__init__(problem, seed, clock)
        self.max_evaluations = max_evaluations or ENDLESS
        self.by_default = max_evaluations is None and clock.limit == math.inf
        self.patience = 0 if problem.traits.submodular else tuning.PATIENCE
        self.seed, self.rng = seed, np.random.default_rng(seed)
        self.compiled, self.later = compiled, list[Run]()
        self.sweep_work = len(self.here.offered) * self.here.row_work(problem.max_size)
        self.settled = self.started = self.is_poor = False

    @property
    def share(self) -> float:
        return max(self.here.evaluations / self.max_evaluations, self.clock.used)

    def run(self) -> Iterator[float]:
        self.here.max_evaluations = self.max_evaluations
        try:
            for _ in self._steps():
                self.evaluations = self.here.evaluations
                if self.share >= 1:
                    return
                yield min(self.here.work / tuning.WORK, 0.1) if self.by_default else self.share
        except Spent:
            return
        self.evaluations = self.here.evaluations
        if self.compiled is not None and not self.settled:
            yield from self._hand_over(self.compiled)

    def _steps(self) -> Iterator[object]:
        problem, here = self.problem, self.here
        for _ in self.start(self._affordable_sample()):
            if not LATE < self.clock.used < OVERTIME:  # A full subset is worth being a little late.
                yield None
        self.started = self.settled = True
        if not len(here.offered):
            return
        budgets = [rung.budget for rung in new_ladder(problem, here.offered, here.passed.costs[-1])]
        here.jump_to_best(top := budgets[0])
        if all(self.gap(cost) == 0 for cost in (top, *(c - 1 for c in here.passed.costs[1:]))):
            return
        yield from descend(here, here.offered, top, self.rng)
        bounded = self.sweep_work <= tuning.SMALL_SWEEP or here.checks > 0
        root = (yield from bound_at(self, top, tuning.TOP_RELAXATION[1])) if bounded else None
        if self._is_quick_to_try_all():
            yield from try_all(self)
            return
        if root is not None and here.checks:
            yield from wander(self, top, root, self.rng)
        # A relaxation may point to items of which every subset is ruled out.
        if root is None or not here.checks or here.passed.values[-1] < problem.traits.worst:
            agreeing = tuning.AGREEING if self.by_default else tuning.FEW_AGREEING
            yield from self._restart(top, agreeing)
        if root is not None and not self.is_closed(top) and self.gap(top) < tuning.BRANCH_GAPS[1]:
            yield from split_at(self, top, root)
        self.settled |= self.is_closed(top)
        if self.compiled is not None and not self.settled:
            return
        for place, pair in enumerate(itertools.pairwise(budgets), 1):
            if here.checks and here.passed.values[here.passed.rank(pair[0])] < problem.traits.worst:
                break  # All that was found is ruled out, and rating such subsets is dear.
            bounded = root is not None and place % tuning.BOUNDED_RUNGS == 0
            yield from self._lower_rung(*pair, bounded=bounded)
        if not self.by_default and not self.is_closed(top):
            self.settled = False
            while self.compiled is None and not self.is_closed(top):
                yield from self._restart(top, tuning.AGREEING)
                yield from wander(self, top, root, self.rng) if root and here.checks else ()

    def _affordable_sample(self) -> np.ndarray:
        """Return the items for greedy: all, unless the allowance cannot pay for that."""
        here, size = self.here, self.problem.max_size
        lazy = self.problem.traits.submodular
        looks = tuning.LAZY_LOOKS if lazy else max(size, 1)
        timely = self.clock.limit * 1e9 * tuning.GREEDY_TIME / here.row_work(0)
        count = min(timely, len(here.offered) * looks) / looks
        if self.max_evaluations < len(here.offered) * min(looks, size):
            self.is_poor = True
            count = min(count, self.max_evaluations / (2 if lazy else looks))
        if (count := max(int(count), 2 * size)) >= len(here.offered):
            return here.offered
        return np.sort(self.rng.choice(here.offered, count, replace=False))

    def _is_quick_to_try_all(self) -> bool:
        """Without any bound an objective may be noisy, and trying all would prove nothing."""
        batches, rows = count_batches(self.problem)
        work = batches * tuning.CALL_WORK + rows * self.here.row_work(0)
        if self.problem.traits.rates_roughly:
            work += rows * self.problem.work
        most = tuning.ENUMERATION_WORK * (1 if self.gap(self.problem.cost.limit) < np.inf else 0.1)
        return work <= most and self.here.evaluations + rows < self.max_evaluations

    def _restart(self, budget: int, agreeing: int) -> Iterator[object]:
        """Kick the best subset and climb again, until enough far kicks have led back to it."""
        here, agreed, began = self.here, 0, self.here.work
        most = tuning.WORK if self.compiled is None else tuning.DOUBT_WORK
        # Plain descents on a large cover often end at one value by chance, in unrelated subsets.
        may_tie = self.problem.cover is not None and self.sweep_work > tuning.TABU_SWEEP
        while agreed < agreeing and not self.is_closed(budget):
            if here.work > began + most:
                self.settled = False
                return
            here.jump_to_best(budget)
            best, size = here.value, len(here.subset) - len(self.problem.include)
            before = here.subset
            far = size <= 2 or self.rng.random() < 0.5
            if not far and here.is_priced and self.rng.random() < 0.5:
                yield from push(here, budget, self.rng)
                yield from self._climb(budget, here.offered[:0])
            else:
                count = size if far else int(2 * (size / 2) ** self.rng.random())
                yield from self._climb(budget, kick(here, count, budget, self.rng))
            near = tuning.NEAR_ENOUGH * self.scale(best, budget)
            if here.value > best + near:
                agreed = 0
            elif far and not (may_tie and 2 * len(np.setdiff1d(before, here.subset)) > size):
                agreed += here.value >= best - near
            here.count(1, 0)  # Even where there was no move to rate.
            yield None

    def _climb(self, budget: int, banned: np.ndarray) -> Iterator[object]:
        here = self.here
        others = np.setdiff1d(here.offered, banned, assume_unique=True)
        yield from grow(here, others, budget, self.gains, self.patience)
        yield from descend(here, others, budget, self.rng) if len(banned) else ()
        traits = self.problem.traits
        most = tuning.SMALL_SWEEP if traits.batches_suffice else tuning.TABU_SWEEP
        if self.sweep_work <= most and not traits.rates_roughly:
            yield from walk_with_tabu(here, budget, self.rng)
        else:
            yield from descend(here, here.offered, budget, self.rng)

    def _lower_rung(self, above: int, budget: int, *, bounded: bool) -> Iterator[object]:
        """Climb from the rung above and from the best subset so far, then grow back up."""
        here, nothing = self.here, self.here.offered[:0]
        here.jump_to_best(budget)
        known = here.subset, here.value
        here.jump_to_best(above)
        yield from shrink(here, budget)
        if here.cost <= budget and not np.array_equal(here.subset, known[0]):
            yield from descend(here, here.offered, budget, self.rng)
        here.jump(*known)
        yield from self._climb(budget, nothing)
        if bounded and self.gap(budget) > tuning.GOOD_ENOUGH:
            yield from bound_at(self, budget, tuning.LOWER_ROUNDS)
        if above - budget > self.problem.grain:
            here.jump_to_best(budget)
            yield from grow(here, here.offered, above, self.gains, self.patience)

    def _hand_over(self, compiled: Callable[[Problem, int, Clock], Run]) -> Iterator[float]:
        later = compiled(
            replace(self.problem, warm_start=self.here.passed.chain()), self.seed, self.clock
        )
        later.bounds, later.evaluations, later.is_hard = self.bounds, self.evaluations, True
        later.max_evaluations = self.max_evaluations
        self.later.append(later)
        for share in later.run():
            self.evaluations = later.evaluations
            yield share
        self.evaluations = later.evaluations

    def finish(self) -> None:
        if not self.started and self.clock.used >= 1:
            self.here.jump(self.problem.filled(self.here.subset, self.rng))
        return self.later[0].finish() if self.later else super().finish()

    def front(self) -> ParetoFront:
        return self.later[0].front() if self.later else super().front()

    def history(self) -> np.ndarray:
        own = super().history()
        return joined(own, self.later[0].history()) if self.later else own

    def favourite(self) -> np.ndarray:
        return self.later[0].favourite() if self.later else super().favourite()

    def notes(self) -> dict[str, int]:
        return {"waiting": int(self.is_poor or not self.started)}
