"""The loop of a stand-in: search it, look at the true values, and widen it if it has misled."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from subsetsel._utils.protocols import follows
from subsetsel.model.facts import facts_of
from subsetsel.model.front import chain_of
from subsetsel.model.problem import Problem
from subsetsel.model.stand_in import HasStandIn, StandIn
from subsetsel.objectives.eased import eased_if_needed
from subsetsel.search.base import Clock
from subsetsel.search.bounds.upper_bounds import UpperBounds
from subsetsel.selectors.runs import Result, Runs

MAX_SEARCHES = 5


class Searches:
    """All searches of one fit. `problem` and `results` are up to date after an interrupt too."""

    def __init__(self, problem: Problem, time_limit: float | None, *, needs_oracle: bool) -> None:
        clock = Clock(time_limit)
        self.facts, searched = facts_of(problem.objective), eased_if_needed(problem.objective)
        if needs_oracle and follows(searched, HasStandIn):
            searched = searched.stand_in(problem)
        self.problem, self.results = replace(problem, objective=searched), list[Result]()
        self._left = time_limit and time_limit - min(clock.elapsed, time_limit / 2)

    def execute(self, new_runs: Callable[[Problem, float | None], Runs]) -> None:
        for number, left in enumerate(self._rounds(), 1):
            runs = new_runs(self.problem, left)
            runs.may_widen = number < MAX_SEARCHES
            try:
                runs.execute()
            finally:
                earlier = {result.seed: result for result in self.results}
                for result in runs.results:
                    earlier[result.seed] = result.after(earlier.get(result.seed))
                self.results = list(earlier.values())

    def bounds(self) -> list[UpperBounds]:
        objective = self.problem.objective
        if follows(objective, StandIn) and not objective.bounds_hold:
            return [UpperBounds(self.problem)]
        return [result.bounds for result in self.results]

    def _rounds(self) -> Iterator[float | None]:
        """Yield the seconds for each search, and widen the problem in between."""
        yield self._left
        for _ in range(MAX_SEARCHES - 1):
            problem, objective = self.problem, self.problem.objective
            best = max(self.results, key=lambda each: each.front.values.max(initial=-np.inf))
            missed = best.front.values.max(initial=-np.inf) < problem.target < np.inf
            left = self._left and self._left - max(each.seconds for each in self.results)
            if self._left and left is not None and left <= 0:
                if not (missed or not len(best.front)):
                    return
                left = self._left / 4  # A late answer is better than a wrong refusal.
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
