"""Greedy, then annealing on a ladder of budgets, guided and certified by relaxations.

A pass goes down the ladder. At each rung it anneals, and then lets the target cost slide to the
rung above and back, which improves the front between them. It ends with longer walks at the full
budget. Each pass is twice as long as the one before, so the search can stop at any time.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from subsetsel._jit.rng import random
from subsetsel.model.problem import Problem
from subsetsel.search.base import ENDLESS, Clock, Pace
from subsetsel.search.bounds.branching import Subproblem, branch, solve
from subsetsel.search.bounds.enumeration import count_subsets, enumerate_subsets
from subsetsel.search.bounds.upper_bounds import is_proved
from subsetsel.search.greedy import Greedy
from subsetsel.search.hybrid.ladder import Rung, new_ladder
from subsetsel.search.hybrid.metropolis import Schedule, anneal, losses
from subsetsel.search.state.population import count_within, member, members
from subsetsel.search.state.states import slowdown
from subsetsel.search.state.walk import go_to, listed

WORK = 1.25e9  # The default effort, in the unit of `Objective.work`: a few seconds.
STEP_WORK = 90  # What a step costs besides its evaluation.
FIRST_SWEEPS = 8  # Steps per candidate in a walk of the first pass.
GOOD_ENOUGH = 3e-4  # A gap that is not worth closing below the full budget.
# A gap that is only the rounding of its bound. It ends a search, and proves nothing.
CLOSED = 1e-12
# Temperatures, as shares of what a typical chosen item is worth.
HOT, WARM, COLD = 0.1, 0.03, 0.02


class Hybrid(Greedy):
    patience = 3
    offer_all = True

    def __init__(
        self, problem: Problem, seed: int, clock: Clock, max_evaluations: int | None
    ) -> None:
        super().__init__(problem, seed, clock, max_evaluations or ENDLESS)
        self.by_default = max_evaluations is None and clock.limit == math.inf
        self.work, self.max_work = 0.0, math.inf
        self.fractions: np.ndarray | None = None  # Of the relaxation at the full budget.
        self.pace = Pace(clock, problem)
        self.scratch = np.zeros(problem.n_items + 2, dtype=np.int64), np.zeros(problem.n_items + 2)

    def run(self) -> Iterator[float]:
        for _ in super().run():
            yield self._share()
        self._compile()
        if self.by_default:
            self.max_work = self._default_work()
        for _ in itertools.takewhile(lambda _: self._share() < 1, self._improve()):
            yield self._share()

    def finish(self) -> None:
        if self.problem.objective.monotone and (self.problem.compiled or self._is_saturated()):
            self._drop_idle()

    def _compile(self) -> None:
        """Run each kernel for no steps, so that an easy first fit spares a hard one the wait."""
        items, numbers = np.zeros(0, dtype=np.uint32), np.zeros(1)
        plan = Schedule(1, 0.0, 0.0, 1.0, 1.0, 1.0, items, numbers, *self.scratch)
        anneal(self.walk, self.population, plan, self.rng, 0, 0)
        losses(self.walk, items, numbers, numbers)

    def _default_work(self) -> float:
        problem = self.problem
        # Large inputs get more, and a slow objective gets about as much again as greedy took.
        large = min(60 * problem.work * len(problem.free), 1.5 * WORK) if problem.compiled else 0
        return max(WORK, large, 1.7 * self.evaluations * problem.work)

    def _share(self) -> float:
        evaluated = self.evaluations / self.max_evaluations
        return max(evaluated, self.work / self.max_work, self.clock.used)

    def _steps_left(self, step_work: float) -> float:
        left = min(self.max_evaluations - self.evaluations, (self.max_work - self.work) / step_work)
        if self.clock.limit < math.inf:
            rate = self.pace.rate or self.evaluations / self.clock.elapsed
            left = min(left, max(rate * (self.clock.limit - self.clock.elapsed), 0))
        return left

    def _improve(self) -> Iterator[None]:
        problem = self.problem
        linear = problem.cost.prices is not None
        items = np.flatnonzero(np.isfinite(problem.prices)) if linear else problem.free
        if not len(items) or self._gap(problem.base_cost, problem.cost.limit, 0.0) == 0:
            return
        spent = self.population.costs[self._best(problem.cost.limit)]
        ladder = new_ladder(problem, items.astype(np.uint32), int(spent))
        size = problem.max_size + len(problem.include)
        step_work = (problem.work + STEP_WORK) * problem.objective.work_factor(size)
        few = min(self._steps_left(step_work), max(WORK / 10 / step_work, 2000))
        if count_subsets(len(items), problem.max_size, few) < math.inf:
            yield from self._relax(ladder[0], True) if self._is_unbounded() else ()
            yield from self._enumerate(items)
            return
        top, stale = ladder[0], 0
        for number in itertools.count():
            before = self._best_value(top.budget)
            yield from self._pass(ladder, FIRST_SWEEPS * 2 ** min(number, 9))
            if number == 0 and self.work < 0.3 * self.max_work:
                ladder = self._refined(ladder)
            if number == 1:
                yield from self._branch(top)
            gap = self._gap(top.budget, top.budget)
            stale = 0 if self._best_value(top.budget) > before else stale + 1
            if gap == 0 and number >= 2:
                return
            if self.by_default and stale >= (4 if gap < 0.01 else 6):
                return
            yield

    def _refined(self, ladder: list[Rung]) -> list[Rung]:
        """Add a rung wherever the gap is small at two neighbours, and not between them."""
        rungs = ladder[:1]
        for above, below in itertools.pairwise(ladder):
            ends = max(self._gap(rung.budget, rung.budget) for rung in (above, below))
            if ends < 1e-3 and self._gap(below.budget, above.budget) > 2.5e-3:
                half = (above.budget - below.budget) // self.problem.grain // 2 * self.problem.grain
                rungs.append(Rung(below.budget + half, above.candidates))
            rungs.append(below)
        return rungs

    def _pass(self, ladder: list[Rung], sweeps: int) -> Iterator[None]:
        top = ladder[0]
        for above, rung in itertools.pairwise([top, *ladder]):
            if self.work > 0.7 * self.max_work:  # The rest is for the full budget.
                break
            yield from self._relax(rung, rung is top)
            if self._gap(rung.budget, rung.budget) > (0 if rung is top else GOOD_ENOUGH):
                yield from self._anneal(rung, rung, sweeps, 0.3 if rung is top else 0.03)
            between = above.budget - rung.budget > self.problem.grain
            for start, goal in ((rung, above), (above, rung)):
                if between and self._gap(rung.budget, above.budget) > GOOD_ENOUGH:
                    yield from self._anneal(start, goal, sweeps, 0.01)
        for _ in range(4):
            if self._gap(top.budget, top.budget) > 0:
                yield from self._anneal(top, top, 8 * sweeps, 0.3)

    def _best(self, budget: int) -> int:
        """Return the node of the best subset within `budget`."""
        return member(self.population, count_within(self.population, budget, 0) - 1)

    def _best_value(self, budget: int) -> float:
        return self.population.values[self._best(budget)]

    def _gap(self, low: int, high: int, closed: float = CLOSED) -> float:
        """Return the largest relative gap to the ceiling for the budgets from `low` to `high`."""
        first, last = (count_within(self.population, budget, 0) for budget in (low, high))
        nodes = members(self.population)[first - 1 : last]
        values = self.population.values[nodes]
        bounds = self.bounds.at(np.append(self.population.costs[nodes[1:]] - 1, high))
        if np.isinf(bounds).any():
            return math.inf
        gaps = (bounds - values) / self._scale(bounds, low)
        unproved = ~is_proved(values, bounds, self.bounds.step)
        return float(gaps[unproved & (gaps > closed)].max(initial=0))

    def _scale(self, bounds: Any, budget: int) -> Any:
        """Return what gaps are a share of: the bound, less any large part that is easy to get."""
        half = self._best_value((budget + self.problem.base_cost) // 2)
        return np.maximum(np.minimum(np.abs(bounds), 20 * (bounds - half)), 1e-300)

    def _is_unbounded(self) -> bool:
        return bool(self.bounds.at(self.problem.cost.limit) == math.inf)

    def _enumerate(self, items: np.ndarray) -> Iterator[None]:
        self._move_to(np.empty(0, dtype=np.intp))
        path = np.zeros(self.problem.max_size, dtype=np.int64)
        while path[0] >= 0:
            steps = int(
                enumerate_subsets(self.walk, self.population, items, path, self.pace.begin())
            )
            self.pace.end(steps)
            self.evaluations += steps
            self._make_room()
            # An objective without any bound may be noisy, so no proof is claimed for it.
            if path[0] < 0 and not self._is_unbounded():
                nodes = members(self.population)
                self.bounds.settle(self.population.costs[nodes], self.population.values[nodes])
            yield

    def _relax(self, rung: Rung, top: bool) -> Iterator[None]:
        """Lower the ceiling at a rung, and learn which items matter there."""
        problem = self.problem
        if rung.relaxed or problem.cost.prices is None or self._gap(rung.budget, rung.budget) == 0:
            return
        rung.relaxed = True
        go_to(self.walk, self.population, self._best(rung.budget))
        tolerance, rounds, share = (1e-5, 40, 0.25) if top else (GOOD_ENOUGH, 5, 0.025)
        part, enough, solution = self._part(rung), self.work + share * self.max_work, None
        tolerance *= float(self._scale(self._value(), rung.budget))
        solutions = solve(part, listed(self.walk.held), self._value(), tolerance)
        for number, solution in enumerate(itertools.islice(solutions, rounds + 1)):
            if solution.best is solution.latest:
                self.bounds.lower(solution.best, problem, replace=number > 0)
            self.work += round(solution.latest.work) + 20 * problem.n_items
            yield
            if self.work > enough:
                break
        if solution and solution.latest.fractions is not None:
            rung.guide(part, solution.best.profits, solution.latest.fractions, solution.rate)
            if top and solution.latest.attained > -math.inf:
                self.fractions = solution.latest.fractions

    def _part(self, rung: Rung) -> Subproblem:
        problem = self.problem
        return Subproblem(
            problem.objective, problem.include, problem.prices, rung.budget - problem.base_cost
        )

    def _branch(self, top: Rung) -> Iterator[None]:
        """Tighten the bound at the full budget, where that is both needed and likely to work."""
        if self.fractions is None or not 1e-3 < self._gap(top.budget, top.budget) < 0.05:
            return
        bound, value = float(self.bounds.at(top.budget)), self._best_value(top.budget)
        enough = self.work + WORK / 5
        margins = self.bounds.step, 1e-4 * float(self._scale(bound, top.budget))
        for lower, work in branch(self._part(top), bound, self.fractions, value, *margins):
            self.bounds.overall = lower
            self.work += round(work) + 20 * self.problem.n_items + 100_000
            yield
            if self.work > enough:
                break

    def _anneal(self, start: Rung, goal: Rung, sweeps: int, share: float) -> Iterator[None]:
        """Walk from the best subset at `start`, on at most `share` of the effort that is left."""
        go_to(self.walk, self.population, self._best(start.budget))
        same = goal.candidates is start.candidates
        lists = [start.candidates] if same else [start.candidates, goal.candidates]
        tried = np.flatnonzero(self.walk.tried).astype(np.uint32)
        if start.rate is None and self.problem.compiled and len(tried):
            # Without a relaxation, what earlier walks took is the best hint at what matters.
            lists += [tried] * (len(start.candidates) // len(tried) - 1)
        held = np.sort(listed(self.walk.held))
        candidates = np.concatenate([*lists, held[~np.isin(held, start.candidates)]])
        step_work = (self.problem.work_of(candidates) + STEP_WORK) * slowdown(self.walk.states)
        step_work *= self.problem.objective.work_factor(len(held) + len(self.problem.include))
        left = self._steps_left(step_work)
        length = int(min(sweeps * (len(candidates) + 200), share * left))
        if length < len(candidates):
            if share < 0.1:  # Too short a walk to find anything; the full budget gets the rest.
                return
            length = len(candidates)
        plan = self._schedule(start, goal, candidates, length)
        done = 0
        while done < length:
            last = min(
                done + self.pace.begin(), length, done + self.max_evaluations - self.evaluations
            )
            steps = int(anneal(self.walk, self.population, plan, self.rng, done, last)) - done
            self.pace.end(steps)
            done += steps
            self.evaluations += steps
            # A whole number per step, so that the size of the chunks cannot show in the sum.
            self.work += steps * round(step_work)
            self._make_room()
            yield

    def _schedule(self, start: Rung, goal: Rung, candidates: np.ndarray, length: int) -> Schedule:
        """Take every scale from the subset at hand, so that the input's units do not matter."""
        held = listed(self.walk.held)
        sample = held[:: len(held) // 64 + 1][: self.max_evaluations - self.evaluations].copy()
        values, costs = np.zeros((2, len(sample)))
        losses(self.walk, sample, values, costs)
        self.evaluations += len(sample)
        price = _typical(costs) or _typical(self.problem.prices[candidates]) or start.budget or 1.0
        worth = _typical(np.abs(values)) or _typical(np.abs([self._value()])) or 1.0
        if start.rate:
            worth = min(worth, start.rate * price)
        hot, cold = WARM, WARM
        if start.rounded is not None and goal is start:
            rounded = start.rounded[np.isfinite(self.problem.prices[start.rounded])]
            fitting = np.cumsum(self.problem.prices[rounded]) <= 4 * self.problem.cost.limit
            self._move_to(rounded[fitting][: self.walk.capacity])
            start.rounded, cold = None, COLD
        elif goal is start:
            # Without a relaxation to start near the optimum, the right heat is less certain.
            octaves = 2 if start.rate is None else 1
            hot = HOT * 2 ** (octaves * (2 * random(self.rng) - 1))
            cold = COLD / octaves
        rate = self._slope(start.budget, price) if start.rate is None else start.rate
        # Under a budget that does not bind, a walk would fill up with items that change nothing.
        far = math.inf if start.rate is not None else 1.25 * self._cost() + 3 * price
        targets = float(min(start.budget, far)), float(min(goal.budget, far))
        return Schedule(
            length,
            *targets,
            hot * worth,
            cold * worth,
            price / 2,
            candidates,
            np.array([rate]),
            *self.scratch,
        )

    def _slope(self, budget: int, price: float) -> float:
        """Return the value per tick of the last part of the front below `budget`."""
        lower = max(budget - max(int(price), budget // 20), self.problem.base_cost)
        rise = float(self._best_value(budget)) - float(self._best_value(lower))
        return rise / (budget - lower) if 0 < rise < math.inf else 0.0


def _typical(amounts: np.ndarray) -> float:
    """Return the median of the amounts that are finite and above 0, or 0 if there are none."""
    amounts = amounts[(amounts > 0) & np.isfinite(amounts)]
    return float(np.median(amounts)) if len(amounts) else 0.0
