"""Greedy by batches, and what every search by batches shares: its front and its bounds."""

import functools
import weakref
from collections.abc import Iterator
from typing import cast

import numpy as np

from subsetsel.model.abilities import Rater, rater_of, values_along
from subsetsel.model.front import ParetoFront, subsets_along
from subsetsel.model.problem import Problem
from subsetsel.model.relaxation import Relaxation
from subsetsel.model.ticks import EPSILON
from subsetsel.search.base import Clock, Run
from subsetsel.search.batch.climbing import grow
from subsetsel.search.batch.position import Move, Position, is_above
from subsetsel.search.bounds.branching import FINE
from subsetsel.search.bounds.upper_bounds import is_proved, linear_bound
from subsetsel.search.hybrid import tuning


class BatchGreedy(Run):
    """The greedy prefixes, and the best single item if it beats them all."""

    patience = 0

    def __init__(self, problem: Problem, seed: int, clock: Clock) -> None:
        super().__init__(problem, clock)
        rater, run = cast(Rater, rater_of(problem.objective)), weakref.proxy(self)
        self.here = Position(problem, rater, lambda *best: run.note_best(*best))
        self.gains = np.zeros(problem.n_items)
        if problem.warm_start is not None:
            offsets, flips = problem.warm_start
            for subset in subsets_along(flips, offsets[1:]):
                self.try_out(subset)

    def try_out(self, items: np.ndarray) -> bool:
        """Go to the free ones of these items and the forced ones, if that subset is allowed."""
        if (subset := self.problem.allowed(items)) is not None:
            self.here.jump(subset)
        return subset is not None

    def run(self) -> Iterator[float]:
        self.here.exact_additions = True
        for _ in self.start(self.here.offered):
            self.evaluations = self.here.evaluations
            yield self.here.cost / max(self.problem.cost.limit, 1)

    def start(self, items: np.ndarray) -> Iterator[object]:
        problem, here, limit = self.problem, self.here, self.problem.cost.limit
        self.bounds.note_ceilings(problem)
        if problem.warm_start is not None:
            here.jump_to_best(limit)
            yield from grow(here, items, limit, np.zeros(problem.n_items), self.patience)
            here.jump(problem.start)
        start, singles, taken = here.value, None, 0
        bounded = len(items) == len(here.offered) and len(here.subset) == len(problem.include)
        for took in grow(here, items, limit, self.gains, self.patience):
            taken += took
            if took and singles is None:
                singles = np.where(here.is_held[:-1], here.value - start, self.gains)
                singles[problem.start] = 0
                if bounded:
                    self._bound(start, singles)
                singles[singles == np.inf] = 0  # Those that there was no evaluation for.
            elif took and bounded and taken in (4, 16, 64, 256, 1024):
                self._bound(here.value, self.gains)
            yield None
        if bounded:
            self._bound(here.value, self.gains)
        if singles is not None and is_above(start + singles.max(), here.value):
            here.jump(problem.start, start)
            here.make(here.checked(Move(start + singles.max(), int(singles.argmax()))))

    def scale(self, value: float, budget: int) -> float:
        """Return what differences are a share of: the value, less any large part that is easy."""
        passed = self.here.passed
        half = passed.values[passed.rank((budget + self.problem.base_cost) // 2)]
        return max(min(abs(value), tuning.GAP_SCALE * (value - half)), 1e-300)

    def gap(self, budget: int) -> float:
        passed, bound = self.here.passed, float(self.bounds.at(budget))
        value = passed.values[passed.rank(budget)]
        if bound == np.inf or is_proved(value, bound, self.bounds.step):
            return 0.0 if bound < np.inf else np.inf
        return (bound - value) / self.scale(bound, budget)

    def is_closed(self, budget: int) -> bool:
        """Whether the gap is 0, or tiny where no grid of values could make a proof of it."""
        coarse = self.bounds.step * FINE > tuning.BRANCH_TOLERANCE * abs(
            self.here.passed.values[-1]
        )
        return self.gap(budget) <= (tuning.CLOSED if coarse else tuning.BRANCH_TOLERANCE)

    def margin(self, *values: float) -> float:
        """Return the most by which a rating can differ from the oracle's value."""
        here, precision = self.here, self.problem.precision
        size = max(map(abs, (here.passed.values[0], *values)))
        terms = 8 + here.rater.swap_work(0) + self.problem.max_size + len(self.problem.include)
        return 4 * terms * (EPSILON * size + precision.noise) + 2 * precision.error

    def _bound(self, value: float, gains: np.ndarray) -> None:
        """No item gains more than at its last look, and a subset no more than its items do."""
        problem, traits = self.problem, self.problem.traits
        sound = traits.monotone and traits.submodular and not traits.rates_roughly
        if sound and problem.limits is None and np.isfinite(most := value + gains.max()):
            margin = self.margin(value, most)
            relaxation = Relaxation(value + margin, gains + 2 * margin)
            self.bounds.lower(linear_bound(relaxation, problem, problem.cost.limit))

    def finish(self) -> None:
        """Where the best subset is worth as much as all items, drop those that add nothing."""
        problem, here = self.problem, self.here
        here.jump_to_best(problem.cost.limit)
        if not problem.may_saturate or is_above(problem.highest, here.value):
            return
        while len(here.subset):
            values = here.rate_swaps(here.subset[:0], here.cost)[-1, :-1]
            idle = [not is_above(here.value, value) for value in values.tolist()]
            for place in np.flatnonzero(idle) if problem.traits.rates_roughly else ():
                move = here.checked(Move(here.value, removed=int(here.subset[place])))
                idle[place] = not is_above(here.value, move.value)
            if not any(idle):
                return
            dearest = np.where(idle, here.prices[here.subset], -1).argmax()
            here.make(Move(here.value, removed=int(here.subset[dearest])))

    def front(self) -> ParetoFront:
        """Every value is computed afresh, and owes nothing to a rating."""
        afresh = functools.partial(values_along, self.problem.objective)
        return self.here.passed.as_front(self.problem, afresh)

    def favourite(self) -> np.ndarray:
        return self.here.passed.subsets[-1]
