"""The p-median problem: sites for which clients travel the least in all."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from subsetsel.distances.sources import (
    Distances,
    ListedDistances,
)
from subsetsel.model.abilities import Rater
from subsetsel.model.oracle import Oracle
from subsetsel.model.problem import Problem
from subsetsel.model.relaxation import Relaxation
from subsetsel.model.subproblem import Subproblem
from subsetsel.objectives.base import Objective
from subsetsel.objectives.sites.base import Sites
from subsetsel.objectives.sites.near_sites import NearSites, near_sites
from subsetsel.objectives.sites.travel import SMALL, TRAITS, Travel


class PMedian(Sites):
    """Minus the weighted sum of each client's distance to its nearest chosen site.

    The sign is as with scikit-learn's ``neg_`` scores, so ``gap_`` is a share of that distance. A
    subset that leaves a client out of reach, such as the empty one, is worth ``-inf`` and is on no
    front. On large inputs the search looks only at each client's nearer sites. Values and bounds
    are still true, but points of the front far below the budget get less care.

    Parameters
    ----------
    distances : array-like, sparse matrix or DataFrame of shape (n_sites, n_clients)
        An entry that is NaN, infinite, or not stored in a sparse matrix means out of reach. A
        DataFrame's index and columns give the labels.
    weights : array-like, Series or dict, optional
        Per client, such as its population. By default each weighs 1.

    Examples
    --------
    >>> objective = PMedian([[0, 4, 9], [9, 5, 0]], weights=[1, 10, 1])
    >>> objective([0]), objective([0, 1])
    (-49.0, -40.0)
    """

    traits = TRAITS

    def _build(self, distances: Distances, weights: Any, sites: Any, clients: Any) -> None:
        super()._build(distances, weights, sites, clients)
        self.traits = self._travel.traits

    @cached_property
    def _travel(self) -> Travel:
        return Travel(self._distances, self._weights)

    @cached_property
    def _all_sites(self) -> NearSites:
        return NearSites(self._travel, self.labels)

    def evaluate(self, subset: np.ndarray) -> float:
        return self._travel.value(subset)

    def values_along(self, offsets: np.ndarray, flips: np.ndarray) -> np.ndarray:
        return self._travel.values_along(offsets, flips)

    def batch_rater(self) -> Rater | None:
        return self._travel.rater()

    def ordinary_size(self, sign: float) -> tuple[float, bool]:
        if sign < 0 or (roads := self._travel.roads()) is None:
            return -self.traits.worst, False
        return -Travel(roads[0], self._weights).traits.worst, True

    def eased(self, sign: float, deterrent: float) -> Objective:
        if sign < 0:
            return self
        if (roads := self._travel.roads()) is not None:
            travel = Travel(roads[0], self._weights, deterrent)
            if 2 * travel.caps.max() / travel.scale < roads[1]:  # Or it would underrate.
                return NearSites(travel, self.labels)
        return NearSites(Travel(self._distances, self._weights, deterrent), self.labels)

    def stand_in(self, problem: Problem) -> Objective:
        allowed = np.append(problem.include, problem.free)
        self._check_reach(allowed, "allowed site", "Exclude fewer sites.")
        listed = isinstance(self._distances, ListedDistances)
        if listed or math.prod(self._distances.shape) <= SMALL:
            return self._all_sites
        return near_sites(self._travel, problem) or self._all_sites

    @property
    def work(self) -> np.ndarray:
        return self._all_sites.work

    def oracle_value(self, subset: np.ndarray) -> float:
        return self._all_sites.oracle_value(subset)

    def oracle(self, chosen: np.ndarray, max_size: int) -> Oracle:
        return self._all_sites.oracle(chosen, max_size)

    def relax(
        self, include: np.ndarray, prices: np.ndarray, budget: float, start: np.ndarray
    ) -> Iterator[Relaxation]:
        return self._all_sites.relax(include, prices, budget, start)

    def relax_part(self, part: Subproblem, start: np.ndarray) -> Iterator[Relaxation]:
        return self._all_sites.relax_part(part, start)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self.traits = self._travel.traits
