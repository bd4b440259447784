"""Farthest-first: keep taking the site nearest to the client who is worst off."""

import weakref
from collections.abc import Iterator
from typing import cast

import numpy as np

from subsetsel.model.abilities import HasRadii, Radii
from subsetsel.model.front import ParetoFront, front_until, subsets_along
from subsetsel.model.problem import Problem
from subsetsel.search.base import Clock, Run
from subsetsel.search.batch.position import Passed

WORST = 32  # Clients whose distances are fetched at once.
PAIR_WORK = 10.0


class FarthestFirst(Run):
    def __init__(self, problem: Problem, seed: int, clock: Clock) -> None:
        super().__init__(problem, clock)
        self.radii = cast(Radii, cast(HasRadii, problem.objective).radius_table())
        run = weakref.proxy(self)  # A cycle would keep the distances alive after the fit.
        self.passed = Passed(0.0, lambda value, _: run.note_best(run.evaluations, value))
        self.subset = problem.include[:0]
        self.least = np.full(self.radii.n_clients, np.inf)  # Per client, from `subset`.
        self.owners = np.full(self.radii.n_clients, -1)
        self.bounds.overall = self.work = 0.0
        self.move_to(problem.start)
        if problem.warm_start is not None:
            offsets, flips = problem.warm_start
            for items in subsets_along(flips, offsets[1:]):
                if (subset := problem.allowed(items)) is not None:
                    self.move_to(subset)

    def move_to(self, subset: np.ndarray) -> float:
        """Offer an allowed subset, and return its radius. Only what changes is computed."""
        least, owners = self.least, self.owners
        kept, entering = np.intersect1d(subset, self.subset), np.setdiff1d(subset, self.subset)
        if len(kept) < len(self.subset) and len(lost := np.flatnonzero(~np.isin(owners, kept))):
            least[lost], owners[lost] = self.radii.nearest(kept, lost)
            self.work += PAIR_WORK * len(kept) * len(lost)
        self.work += PAIR_WORK * (len(entering) + WORST) * len(least)
        found, sites = self.radii.nearest(entering, slice(None))
        nearer = found < least
        least[nearer], owners[nearer], self.subset = found[nearer], sites[nearer], subset
        self.passed.offer(subset, self.problem.cost.ticks(subset), -(radius := float(least.max())))
        return radius

    def run(self) -> Iterator[float]:
        problem = self.problem
        self.move_to(problem.start)
        while len(subset := self._extended()) > len(self.subset):
            self.move_to(subset)
            yield problem.cost.ticks(subset) / max(problem.cost.limit, 1)
        yield from self._best_single()

    def _best_single(self) -> Iterator[float]:
        """Offer the one site that beats all so far, if any does. Few clients rule out the rest."""
        problem = self.problem
        sites = problem.additions(problem.start)
        floors = np.zeros(len(sites))  # Per site, a radius that it cannot get under.
        others = self.radii.nearest(problem.start, slice(None))[0]
        clients = np.argsort(-self.least, kind="stable")[:WORST]
        while len(sites) and self.evaluations < self.max_evaluations:
            table = np.minimum(self.radii.to_clients(clients)[sites], others[clients])
            floors = np.maximum(floors, table.max(axis=1))
            if (
                not -floors.min() > self.passed.values[-1]
                or self.passed.values[-1] >= problem.target
            ):
                return
            best = np.lexsort((problem.prices[sites], floors))[0]
            self.evaluations += 1
            self.move_to(np.union1d(problem.start, sites[[best]]))
            floors[best], clients = np.inf, np.argsort(-self.least, kind="stable")[:WORST]
            yield 1.0

    def _extended(self) -> np.ndarray:
        """Take sites for as long as the worst client is among those who were worst at first."""
        problem, subset = self.problem, self.subset
        order = np.argsort(-self.least, kind="stable")
        least, others = self.least[order[:WORST]], self.least[order[WORST:]].max(initial=0)
        table = self.radii.to_clients(order[:WORST])
        while (radius := float(least.max())) >= others:
            self.passed.offer(subset, problem.cost.ticks(subset), -radius)
            options, spent = problem.additions(subset), self.evaluations >= self.max_evaluations
            distances = table[options, least.argmax()]
            if spent or -radius >= problem.target or not distances.min(initial=np.inf) < radius:
                break
            # Of the sites that would help about as much, the nearest of the cheapest.
            near = distances <= max(distances.min(), np.nan_to_num(radius) / 2)
            site = options[near][np.lexsort((distances[near], problem.prices[options[near]]))[0]]
            subset, least = np.union1d(subset, [site]), np.minimum(least, table[site])
            self.evaluations += 1
        return subset

    def front(self) -> ParetoFront:
        """Where distances are computed, the answer's value is the objective's to the last digit."""
        problem, passed = self.problem, self.passed
        values = np.array(passed.values)
        if self.radii.rounding:
            values[-1] = problem.objective(passed.subsets[-1])
        return front_until(passed.as_front(problem, lambda *_: values), problem.target)

    def favourite(self) -> np.ndarray:
        return self.passed.subsets[-1]
