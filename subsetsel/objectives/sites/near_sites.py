"""Distances as similarities, so that they share the oracle and the bound of facility location.

Each client gets a radius. Its similarity to a site is what that site saves it against the radius,
so sites beyond it need no entry. A client with no chosen site inside counts as being at its radius,
which is never too far. Bounds on this value therefore hold for the true one, and the values of a
front are made true before anyone sees them.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, cast

import numpy as np
from scipy import sparse

from subsetsel._utils.memory import check_fits
from subsetsel.distances.metrics import BLOCK
from subsetsel.distances.sources import (
    Distances,
    ListedDistances,
    MatrixDistances,
    nearest,
)
from subsetsel.model.abilities import Rater
from subsetsel.model.problem import Problem
from subsetsel.model.relaxation import Relaxation
from subsetsel.model.subproblem import Subproblem
from subsetsel.model.ticks import in_ticks
from subsetsel.objectives.rows import Rows
from subsetsel.objectives.sites.bound import excesses, smoothed_levels
from subsetsel.objectives.sites.oracle import Links
from subsetsel.objectives.sites.service import Service
from subsetsel.objectives.sites.travel import Travel

MAX_ENTRIES = 32_000_000  # About 0.8 GB. Beyond this, only a sample of the sites is searched.
MAX_PAIRS = 1.5e9  # The same for the distances to compute: some tens of seconds.
MAX_BOUNDED = 2e10  # And for a bound, which needs them all once: some minutes.
FEW_PAIRS = 4_000_000  # Up to which a second search looks at all of them.
SEEDS_WITHIN = 4  # A radius reaches so many sites of a quick, well spread subset.
WIDENING = 1.5  # Times the true distance: the new radius of a client that fell outside its own.
CLOSE_ENOUGH = 2e-4  # A share of the value, lost outside the radii, that is worth no new search.


class NearSites(Service):
    def __init__(
        self,
        travel: Travel,
        labels: np.ndarray,
        radii: np.ndarray | None = None,
        sites: np.ndarray | None = None,
    ) -> None:
        """Without `radii`, all known pairs are inside. Without `sites`, all are searched."""
        super().__init__(len(labels), labels)
        distances, caps = travel.distances, travel.caps if radii is None else travel.in_ticks(radii)
        if radii is None and not isinstance(distances, ListedDistances):
            way_out = "Take fewer sites. Alone, outside a sum, PMedian needs no such table."
            check_fits("PMedian", distances.shape, 4, way_out)
            radii = None if isinstance(distances, MatrixDistances) else np.full(len(caps), np.inf)
        self._travel, self._caps, self._radii, self._sites = travel, caps, radii, sites
        # A table of all pairs is large, and its bound needs many looks at it.
        self.traits = travel.traits._replace(most_effort=6.0)
        self._scale, self._n_points, self._base = travel.scale, len(caps), int(caps.sum())
        self.bounds_hold = sites is None
        if radii is None and isinstance(distances, MatrixDistances):
            ticks, size = np.empty(distances.shape, dtype=np.int64), 8192 // len(caps) + 1
            for start in range(0, len(ticks), size):  # Blocks that stay in the processor's cache.
                block = distances.matrix[start : start + size] * travel.weights
                rounded = in_ticks(block.ravel(), self._scale).reshape(block.shape)
                ticks[start : start + size] = caps - rounded
            self._link(ticks.ravel())
        elif isinstance(distances, ListedDistances):
            self._link(self._savings(distances.amounts, distances.clients), distances.as_matrix())
        else:
            pattern = self._inside(distances)
            self._link(pattern.data, pattern)

    def _savings(self, amounts: np.ndarray, clients: np.ndarray) -> np.ndarray:
        return self._caps[clients] - self._travel.in_ticks(amounts, clients)

    def _inside(self, distances: Any) -> sparse.csr_array:
        n, m = distances.shape
        sites = np.arange(n) if self._sites is None else self._sites
        counts, parts, size = np.zeros(n + 1, dtype=np.int32), [], max(BLOCK // 4 // m, 32)
        for start in range(0, len(sites), size):
            some = sites[start : start + size]
            block = distances.block(slice(start, start + size) if len(sites) == n else some)
            places = np.flatnonzero(block < self._radii)
            ends = np.searchsorted(places, np.arange(len(some) + 1) * m)
            clients = places - np.repeat(np.arange(len(some)) * m, np.diff(ends))
            counts[some + 1] = np.diff(ends)
            parts.append(
                (self._savings(np.ravel(block)[places], clients), clients.astype(np.int32))
            )
        ticks, clients = map(np.concatenate, zip(*parts, strict=True))
        return sparse.csr_array((ticks, clients, np.cumsum(counts, dtype=np.int32)), shape=(n, m))

    @property
    def work(self) -> np.ndarray:
        return 4 * super().work  # Among sites so alike, many moves are made, not only rated.

    def evaluate(self, subset: np.ndarray) -> float:
        return self._travel.value(subset)

    def batch_rater(self) -> Rater | None:
        return self._travel.rater() if self._radii is None else None

    def values_along(self, offsets: np.ndarray, flips: np.ndarray) -> np.ndarray:
        return self._travel.values_along(offsets, flips)

    def true_values(self, offsets: np.ndarray, flips: np.ndarray, values: np.ndarray) -> np.ndarray:
        if self._radii is None:
            return np.where(values >= self.traits.worst, values, -np.inf)
        return self._travel.values_along(offsets, flips)

    def closing_bounds(
        self, part: Subproblem, subset: np.ndarray, is_late: Callable[[], bool]
    ) -> Iterator[Relaxation | None]:
        """Find levels on the sites that were searched, and then see what all the others offer."""
        travel, (n, m) = self._travel, self._travel.distances.shape
        if self._radii is None or not len(subset) or n * m > MAX_BOUNDED:
            return
        links = Links(Rows(*self._rows[:2]), self._rows[2])
        # Halfway from the nearest chosen site to the next, a level is much alike all over a cell.
        near = sum(_kth_nearest(travel.distances, subset, min(k, len(subset))) for k in (1, 2)) / 2
        unit, floor = travel.in_ticks(np.minimum(near, self._radii)), self._terms(part.include)
        levels = np.maximum(self._caps - unit, floor)
        levels = smoothed_levels(links, part, floor, levels, unit, is_late)
        profits, offered = np.zeros(n), np.flatnonzero(np.isfinite(part.prices))
        searched = offered if self._sites is None else np.intersect1d(offered, self._sites)
        excesses(links, searched, levels, profits)
        others, size = np.setdiff1d(offered, searched), max(BLOCK // 4 // m, 32)
        for some in np.array_split(others, len(others) // size + 1) if len(others) else ():
            block = cast(Any, travel.distances).block(some)
            rows, clients = np.nonzero(block < self._radii)
            above = self._savings(block[rows, clients], clients) - levels[clients]
            ends = np.searchsorted(rows, np.arange(len(some) + 1))
            sums = np.split(np.maximum(above, 0), ends[1:-1])
            profits[some] = [each.sum() for each in sums]
            yield None
        offset = (int(levels.sum()) - self._base) / self._scale
        yield Relaxation(offset, profits / self._scale, self.traits.precision.step)

    def _shortfall(self, least: np.ndarray) -> float:
        if np.isinf(least).any():
            return np.inf
        outside = np.flatnonzero(least > self._radii)
        ticks = np.rint(least[outside] * self._travel.weights[outside] * self._scale)
        return float(np.maximum(ticks - self._caps[outside], 0).sum() / self._scale)

    def misleads(self, subset: np.ndarray, *, at_any_price: bool) -> bool:
        if self._radii is None or not len(subset) or not (self.bounds_hold or at_any_price):
            return False
        lost = self._shortfall(nearest(self._travel.distances, subset)[0])
        slight = 0 if at_any_price else CLOSE_ENOUGH * abs(self.oracle_value(subset))
        return lost > slight and len(self._rows[1]) <= MAX_ENTRIES / 2

    def widened(self, subset: np.ndarray, *, at_any_price: bool) -> "NearSites":
        """Where all pairs fit, take them: the next answer may lie outside other radii."""
        if math.prod(self._travel.distances.shape) <= FEW_PAIRS or self._radii is None:
            return NearSites(self._travel, self.labels)
        least = nearest(self._travel.distances, subset)[0]
        radii = WIDENING * np.maximum(self._radii / (1 if at_any_price else WIDENING), least)
        return NearSites(self._travel, self.labels, radii, self._sites)


def near_sites(travel: Travel, problem: Problem) -> NearSites | None:
    """Return the distances cut to what the best subsets are likely to use, if that pays."""
    distances: Any = travel.distances
    n, m = distances.shape
    rng = np.random.default_rng(0)  # Not the run's: all runs share the result.
    seeds = _seeds(distances, travel.weights, problem, rng)
    radii = _kth_nearest(distances, seeds, min(SEEDS_WITHIN, len(seeds)))
    radii *= 1 if len(seeds) >= SEEDS_WITHIN else SEEDS_WITHIN
    if problem.target < np.inf and (total := radii @ travel.weights) > 0:
        radii *= max(1, -2 * problem.enough / total)  # Or the radii alone would meet the target.
    sample = np.sort(rng.choice(n, min(n, 64), replace=False))
    entries = n * (distances.block(sample) < radii).sum() / len(sample)
    if (
        n * m <= MAX_ENTRIES * 1.25
        and isinstance(distances, MatrixDistances)
        and entries > n * m / 3
    ):
        return None
    share = min(MAX_ENTRIES / max(entries, 1), MAX_PAIRS / (n * m))
    if share >= 1:
        return NearSites(travel, problem.objective.labels, radii)
    others = rng.choice(n, min(max(int(n * share), 2 * len(seeds)), n), replace=False)
    sites = np.union1d(others, np.append(seeds, problem.start))
    return NearSites(travel, problem.objective.labels, radii, sites)


def _seeds(
    distances: Any, weights: np.ndarray, problem: Problem, rng: np.random.Generator
) -> np.ndarray:
    """Draw about as many sites as an answer holds, near the clients that are worst off."""
    offered = problem.offered
    seeds, closed = problem.include, ~np.isin(np.arange(problem.n_items), offered)
    least = nearest(distances, seeds)[0]
    while len(offered) and (room := problem.max_size + len(problem.include) - len(seeds)) > 0:
        needs = weights * least if len(seeds) else weights + 0.0
        if len(seeds) and (
            -needs.sum() >= problem.target or problem.cost.ticks(seeds) > problem.cost.limit
        ):
            break
        if not needs.any():
            break
        clients = rng.choice(len(needs), min(len(seeds) // 4 + 1, room, 256), p=needs / needs.sum())
        drawn = np.unique(
            np.where(closed[:, None], np.inf, distances.block(slice(None), clients)).argmin(axis=0)
        )
        if not len(drawn := drawn[~closed[drawn]]):
            break
        seeds, closed[drawn] = np.append(seeds, drawn), True
        least = np.minimum(least, nearest(distances, drawn)[0])
    return seeds if len(seeds) else np.zeros(1, dtype=np.intp)


def _kth_nearest(distances: Distances, sites: np.ndarray, k: int) -> np.ndarray:
    assert not isinstance(distances, ListedDistances)
    size, m = max(BLOCK // len(sites), 16), distances.shape[1]
    blocks = (distances.block(sites, slice(start, start + size)) for start in range(0, m, size))
    return np.concatenate([np.partition(b.T, k - 1, axis=1)[:, k - 1].copy() for b in blocks])
