"""The p-median problem: sites for which clients travel the least in all."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from subsetsel._utils.checks import check_subset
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
from subsetsel.objectives.capacity.inputs import can_fill_up, check_capacity
from subsetsel.objectives.capacity.network import Network
from subsetsel.objectives.capacity.objective import Capacitated
from subsetsel.objectives.capacity.parts import table_of_parts
from subsetsel.objectives.capacity.shortage import check_affordable_room, check_room, lack_of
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
    capacity : float, array-like, Series or dict, optional
        The most weight that a site serves: one number, or one per site. A client's weight may then
        be split between sites, and the value is that of the best flow. A subset without room for
        everyone is worth ``-inf``.

    Examples
    --------
    >>> objective = PMedian([[0, 4, 9], [9, 5, 0]], weights=[1, 10, 1])
    >>> objective([0]), objective([0, 1])
    (-49.0, -40.0)
    >>> PMedian([[0, 4, 9], [9, 5, 0]], weights=[1, 10, 1], capacity=8)([0, 1])
    -43.0
    """

    traits = TRAITS

    def _build(self, distances: Distances, weights: Any, sites: Any, clients: Any) -> None:
        super()._build(distances, weights, sites, clients)
        self.traits = self._travel.traits

    @cached_property
    def _travel(self) -> Travel:
        return Travel(self._distances, self._weights)

    def _limit(self, capacity: Any) -> None:
        if capacity is not None:
            self._capacity = check_capacity(capacity, self.labels)
        if self._flows is not None:
            self.traits, sites = self._flows.traits, np.arange(self.n_items)
            check_room(self._flows.network, sites, "All sites together", "Raise the capacity.")

    @cached_property
    def _flows(self) -> Capacitated | None:
        """What gives the values instead, if a site can fill up."""
        if self._capacity is None or not can_fill_up(
            self._distances, self._weights, self._capacity
        ):
            return None
        network = Network(self._distances, self._weights, self._capacity, serves_all=True)
        return Capacitated(network, self.labels, TRAITS)

    @cached_property
    def _all_sites(self) -> NearSites | Capacitated:
        return self._flows or NearSites(self._travel, self.labels)

    def assign(self, subset: Any, *, whole: bool = False) -> pd.DataFrame:
        """Return a row per client: its nearest chosen ``site``, ``distance`` and ``weight``.

        With a capacity there is a row for each part of a client, and one without a site for what
        stays unserved. `whole` keeps each client at one site instead, which may lengthen the ways.
        If that is impossible, a ValueError names the cause.
        """
        if self._capacity is None:
            return super().assign(subset)
        subset, weights = check_subset("subset", subset, self.n_items), self._weights
        network = self._flows and self._flows.network
        network = network or Network(self._distances, weights, self._capacity, serves_all=True)
        return table_of_parts(network, subset, self.labels, self._clients, weights, whole=whole)

    def check_problem(self, problem: Problem) -> None:
        if self._flows is not None:
            allowed = np.union1d(problem.include, problem.free)
            if len(allowed) < self.n_items:
                self._check_reach(allowed, "allowed site", "Exclude fewer sites.")
                check_room(self._flows.network, allowed, "The allowed sites", "Exclude fewer.")
            check_affordable_room(self._flows.network, problem)

    def fault_of(self, subset: np.ndarray) -> str | None:
        if self._flows is None or not (lacking := lack_of(self._flows.network, subset)):
            return None
        return (
            f"The best of them lacks room within reach for a weight of {lacking:,.10g}. "
            "Raise the budget or the capacity."
        )

    def evaluate(self, subset: np.ndarray) -> float:
        return self._flows.evaluate(subset) if self._flows else self._travel.value(subset)

    def values_along(self, offsets: np.ndarray, flips: np.ndarray) -> np.ndarray:
        return (self._flows or self._travel).values_along(offsets, flips)

    def batch_rater(self) -> Rater | None:
        return self._flows.batch_rater() if self._flows else self._travel.rater()

    def ordinary_size(self, sign: float) -> tuple[float, bool]:
        if sign < 0 or self._flows or (roads := self._travel.roads()) is None:
            return -self.traits.worst, False
        return -Travel(roads[0], self._weights).traits.worst, True

    def eased(self, sign: float, deterrent: float) -> Objective:
        if sign < 0:
            return self
        if self._flows is not None:
            return Capacitated(self._flows.network, self.labels, TRAITS, deterrent)
        if (roads := self._travel.roads()) is not None:
            travel = Travel(roads[0], self._weights, deterrent)
            if 2 * travel.caps.max() / travel.scale < roads[1]:  # Or it would underrate.
                return NearSites(travel, self.labels)
        return NearSites(Travel(self._distances, self._weights, deterrent), self.labels)

    def stand_in(self, problem: Problem) -> Objective:
        allowed = np.append(problem.include, problem.free)
        self._check_reach(allowed, "allowed site", "Exclude fewer sites.")
        listed = isinstance(self._distances, ListedDistances)
        if listed or self._flows or math.prod(self._distances.shape) <= SMALL:
            return self._all_sites
        return near_sites(self._travel, problem) or self._all_sites

    @property
    def work(self) -> float | np.ndarray:
        return self._all_sites.work

    def work_factor(self, size: int) -> float:
        return self._flows.work_factor(size) if self._flows else 1.0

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
        self.traits = (self._flows or self._travel).traits
