"""The loop of a stand-in: search it, look at the true values, and widen it if it has misled."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from subsetsel._utils.protocols import follows
from subsetsel.model.facts import facts_of
from subsetsel.model.front import chain_of
from subsetsel.model.objective import traits_of
from subsetsel.model.problem import Problem
from subsetsel.model.stand_in import BoundsAtTheEnd, HasStandIn, StandIn
from subsetsel.objectives.eased import eased_if_needed
from subsetsel.objectives.sums import leaves
from subsetsel.search.base import Clock
from subsetsel.search.batch.choice import is_about_a_radius
from subsetsel.search.bounds.upper_bounds import UpperBounds, linear_bound, relative_gap
from subsetsel.search.greedy import LATE, OVERTIME, Greedy
from subsetsel.selectors.runs import Result, Runs

MAX_SEARCHES = 5
LOOSE, CLOSING_SHARE = (
    0.01,
    0.4,
)  # The gap that calls for a closing bound, and its part of the time.


def with_clients_in_reach(problem: Problem) -> Problem:
    """Give a search by calls a start that no term on sites rules out, as -inf shows it no way."""
    if problem.warm_start is not None or is_about_a_radius(problem):
        return problem
    for factor, term in leaves(problem.objective):
        first, worst = np.union1d(problem.start, problem.offered[:1]), traits_of(term).worst
        if factor > 0 and worst > -np.inf and term(first) == -np.inf:
            search = Greedy(replace(problem, objective=term, target=worst), 0, Clock(None))
            for _ in search.run():
                pass
            search.finish()
            flips = search.favourite().astype(np.uint32)
            return replace(problem, warm_start=(np.array([0, len(flips)]), flips))
    return problem


class Searches:
    """All searches of one fit. `problem` and `results` are up to date after an interrupt too."""

    def __init__(
        self,
        problem: Problem,
        time_limit: float | None,
        *,
        needs_oracle: bool,
        proves: bool = False,
        max_evaluations: int | None = None,
    ) -> None:
        """With `proves`, a bound is worth some seconds of its own."""
        clock = self._clock = Clock(time_limit)
        self.facts = facts_of(problem.objective)
        searched = eased_if_needed(problem.objective, problem.start, problem.target)
        if needs_oracle and follows(searched, HasStandIn):
            searched = searched.stand_in(problem)
        self.problem, self.results = replace(problem, objective=searched), list[Result]()
        self._left = time_limit and time_limit - min(clock.elapsed, time_limit / 2)
        self._max_evaluations = max_evaluations or math.inf  # For a run's searches together.
        self._closing = UpperBounds(self.problem)
        self._closes = proves and (time_limit is None or not self._bounds_hold)
        if self._closes and self._left:
            self._left *= 1 - CLOSING_SHARE

    def execute(self, new_runs: Callable[[Problem, float | None], Runs]) -> None:
        for number, left in enumerate(self._rounds(), 1):
            runs = new_runs(self.problem, left)
            runs.may_widen = number < MAX_SEARCHES
            runs.spent = self._spent() if self._spent() < self._max_evaluations < math.inf else 0
            try:
                runs.execute()
            finally:
                earlier = {result.seed: result for result in self.results}
                for result in runs.results:
                    earlier[result.seed] = result.after(earlier.get(result.seed))
                self.results = list(earlier.values())

        if self._closes:
            self._close()

    def _spent(self) -> int:
        return max((result.evaluations for result in self.results), default=0)

    @property
    def _bounds_hold(self) -> bool:
        objective = self.problem.objective
        return not follows(objective, StandIn) or objective.bounds_hold

    def _close(self) -> None:
        """Let a large stand-in bound all items, where the search's bound is void or loose."""
        problem, objective = self.problem, self.problem.objective
        fronts = [result.front for result in self.results if len(result.front)]
        if not (fronts and follows(objective, BoundsAtTheEnd) and problem.cost.has_prices):
            return
        best = max(
            (front[-1] for front in fronts),
            key=lambda point: (min(point.value, problem.target), -point.cost),
        )
        budget = problem.cost.limit if problem.target == np.inf else problem.cost.ticks(best.subset)
        bound = min(float(each.at(budget)) for each in self.bounds())
        if relative_gap(best.value, bound) <= LOOSE:
            return
        part, clock = problem.within(budget), self._clock
        for relaxation in objective.closing_bounds(part, best.subset, lambda: clock.used > LATE):
            if relaxation is not None:
                self._closing.lower(linear_bound(relaxation, problem, budget))
            if clock.used > OVERTIME:
                return

    def bounds(self) -> list[UpperBounds]:
        return [self._closing, *(result.bounds for result in self.results if self._bounds_hold)]

    def _rounds(self) -> Iterator[float | None]:
        """Yield the seconds for each search, and widen the problem in between."""
        yield self._left
        for _ in range(MAX_SEARCHES - 1):
            problem, objective = self.problem, self.problem.objective
            best = max(self.results, key=lambda each: each.front.values.max(initial=-np.inf))
            missed = best.front.values.max(initial=-np.inf) < problem.target < np.inf
            left = self._left and self._left - max(each.seconds for each in self.results)
            if (late := left is not None and left <= 0) or self._spent() >= self._max_evaluations:
                if not (missed or not len(best.front)):
                    return
                # A late answer is better than a wrong refusal.
                left = self._left / 4 if late and self._left else left
            if not follows(objective, StandIn) or not objective.misleads(
                best.favourite, at_any_price=missed
            ):
                return
            offsets, flips, _ = chain_of(best.front)
            self.problem = replace(
                problem,
                objective=objective.widened(best.favourite, at_any_price=missed),
                warm_start=(offsets.astype(np.int64), flips.astype(np.uint32)),
            )
            yield left
