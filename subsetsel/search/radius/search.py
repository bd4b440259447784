"""The hybrid for a largest distance: halve the range of radii, with one cover for each.

A cover has to reach only the *witnesses*, the clients that earlier subsets left far away. If it
leaves others outside the radius, they join. What is proved of some clients holds for all.
"""

import math
from collections.abc import Generator, Iterator

import numpy as np
from scipy import sparse

from subsetsel._jit.rng import new_rng
from subsetsel.model.problem import Problem
from subsetsel.search.base import ENDLESS, Clock
from subsetsel.search.hybrid import tuning
from subsetsel.search.hybrid.ladder import new_ladder
from subsetsel.search.radius.covers import find_cover, find_cover_by_hybrid
from subsetsel.search.radius.farthest import PAIR_WORK, FarthestFirst

BLOCK = 1 << 22  # Distances at a time.
FEW = 30  # Sites up to which every point of the front gets a search.


class RadiusSearch(FarthestFirst):
    def __init__(
        self, problem: Problem, seed: int, clock: Clock, max_evaluations: int | None
    ) -> None:
        super().__init__(problem, seed, clock)
        self.max_evaluations, self.seed, self.rng = max_evaluations or ENDLESS, seed, new_rng(seed)
        size = problem.n_items * self.radii.n_clients
        most = min(max(tuning.RADIUS_WORK * size, tuning.WORK), 20 * tuning.WORK)
        # A cover counts as one evaluation, however long it takes. So the work is limited as well.
        self.allowance = (max_evaluations or 0) * problem.work
        if max_evaluations is None and clock.limit < math.inf:
            self.allowance = math.inf
        self.max_work = max(most, self.allowance)
        self._forget(0.0)

    @property
    def share(self) -> float:
        evaluated = self.evaluations / self.max_evaluations
        return max(evaluated, self.work / self.max_work, self.clock.used)

    def run(self) -> Iterator[float]:
        for _ in self._steps():
            if self.share >= 1:
                return
            yield self.share

    def _steps(self) -> Iterator[object]:
        problem, limit = self.problem, self.problem.cost.limit
        yield from super().run()
        if not len(problem.offered):
            self.bounds.cap(limit, self.passed.values[0] * (1 - self.radii.rounding))
            return
        effort, enough = 1.0, False
        while not enough:
            search = self._least_radius if problem.target == math.inf else self._least_cost
            proved = yield from search(limit, effort)
            effort, enough = 4 * effort, proved or 4 * self.work > self.allowance
        spent = self.passed.costs[self.passed.rank(limit)]
        self.max_work = min(self.max_work, 1.1 * self.work + tuning.WORK / 20)
        for rung in new_ladder(problem, problem.offered, spent)[1:]:
            yield from self._least_radius(rung.budget, 0.25)
        # Between the rungs: what does a little less than each point's cost buy?
        while problem.n_items <= FEW and (limit := self._just_under(limit)) >= problem.start_cost:
            yield from self._least_radius(limit, 0.25)

    def _just_under(self, budget: int) -> int:
        return self.passed.costs[self.passed.rank(budget)] - self.problem.grain

    def _radius(self, budget: int) -> float:
        return -self.passed.values[self.passed.rank(budget)]

    def _least_radius(self, budget: int, effort: float) -> Generator[None, None, bool]:
        """Return whether the best radius is proved."""
        low, stride = -1.0, tuning.RADIUS_STRIDE  # No cover was found at `low`.
        while (high := self._radius(budget)) > -self.bounds.at(budget):
            if high > self.reach:
                self._forget(high)
            self._go_to(budget)
            self._call_witnesses(np.inf)
            between = self.distances[(low < self.distances) & (self.distances < high)]
            if not len(between) and low >= 0:
                break
            aim = max(high * (1 - stride), (low + high) / 2) if high < np.inf else high
            under = between[between <= aim]
            radius = float(
                under.max() if len(under) else between.min(initial=np.nextafter(high, 0))
            )
            if not (yield from self._cover(radius, budget, effort)):
                low = radius
            if (
                low > self._radius(budget) * (1 - tuning.RADIUS_CLOSE / effort)
                and len(between) > 1000
            ):
                break
        for share in tuning.RADIUS_PROOFS:  # A radius that is too small by far is easy to refute.
            if -self.bounds.at(budget) < share * self._radius(budget) < np.inf:
                yield from self._cover(share * self._radius(budget), budget, 0.0)
        return bool(self._radius(budget) * (1 - 2 * self.radii.rounding) <= -self.bounds.at(budget))

    def _least_cost(self, budget: int, effort: float) -> Generator[None, None, bool]:
        """Return whether the cheapest subset within the target's radius is proved."""
        problem, radius = self.problem, -self.problem.target
        if radius > self.reach:
            self._forget(radius)
        while True:
            reached = np.searchsorted(self.passed.values, problem.target)
            if reached < len(self.passed.costs):
                budget = self.passed.costs[reached] - problem.grain
            if budget < problem.start_cost or self.bounds.at(budget) < problem.target:
                return True
            self._go_to(budget)
            self._call_witnesses(radius)
            if not (yield from self._cover(radius, budget, effort)):
                return bool(self.bounds.at(budget) < problem.target)

    def _go_to(self, budget: int) -> None:
        self.move_to(self.passed.subsets[self.passed.rank(budget)])

    def _cover(self, radius: float, budget: int, effort: float) -> Generator[None, None, bool]:
        """Return whether an affordable subset was found that leaves nobody beyond the radius."""
        problem = self.problem
        while True:
            inside = self.distances <= radius
            shape = problem.n_items, int(self.is_witness.sum())
            stored = np.ones(inside.sum(), dtype=bool), (self.sites[inside], self.places[inside])
            matrix = sparse.csr_array(stored, shape=shape)
            if problem.limits is None and problem.cost.prices is not None:
                steps = find_cover(problem, matrix, budget, self.subset, self.rng, effort)
            else:
                steps = find_cover_by_hybrid(
                    problem, self.radii, matrix, budget, self.subset, self.seed, effort
                )
            subset, least, work = yield from steps
            self.work += work
            self.evaluations += 1
            if least > problem.base_cost:
                beyond = float(
                    self.distances[~inside].min(initial=np.nextafter(self.reach, np.inf))
                )
                self.bounds.cap(
                    int(min(least - 1, problem.cost.limit)), -beyond * (1 - self.radii.rounding)
                )
            yield
            if subset is None:
                return False
            if self.move_to(subset) <= radius:
                return True
            # Those just inside are the next to fall out, and every round costs a look at all.
            if not self._call_witnesses(
                radius * (1 - tuning.RADIUS_STRIDE)
            ):  # Only rounding has left one outside.
                return False

    def _forget(self, reach: float) -> None:
        """Start without witnesses. Of each, the pairs up to `reach` are kept."""
        self.reach, self.is_witness = reach, np.zeros(self.radii.n_clients, dtype=bool)
        self.sites, self.places = np.zeros((2, 0), dtype=np.int32)
        self.distances: np.ndarray = np.zeros(0, dtype=np.float32)  # It widens with what joins.

    def _call_witnesses(self, radius: float) -> bool:
        """Add the clients furthest beyond the radius, or the furthest of all if there is none."""
        first, n = int(self.is_witness.sum()), self.problem.n_items
        outside = np.flatnonzero(~self.is_witness & (self.least > radius if first else True))
        count = max(tuning.WITNESSES_PER_SITE * len(self.subset) + tuning.WITNESSES, first // 4)
        clients = np.sort(outside[np.argsort(-self.least[outside], kind="stable")[:count]])
        parts, size = [(self.sites, self.places, self.distances)], BLOCK // n + 16
        for start in range(0, len(clients), size):
            block = self.radii.to_clients(clients[start : start + size])
            sites, places = np.nonzero(block <= min(self.reach, np.finfo(block.dtype).max))
            parts.append(
                (
                    sites.astype(np.int32),
                    (first + start + places).astype(np.int32),
                    block[sites, places],
                )
            )
        self.sites, self.places, self.distances = map(np.concatenate, zip(*parts, strict=True))
        self.is_witness[clients] = True
        self.work += PAIR_WORK * n * len(clients)
        return len(clients) > 0

    def notes(self) -> dict[str, int]:
        return {"waiting": 0}
