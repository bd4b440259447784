"""Sites with room, clients with demand, and the pairs between them, in the units of a flow."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from subsetsel.distances.sources import Distances, ListedDistances, MatrixDistances
from subsetsel.model.ticks import (
    MAX_VALUE_TICKS,
    SHARP_TICKS,
    Precision,
    check_sum,
    choose_scale,
    in_ticks,
    tolerance,
)
from subsetsel.objectives.capacity.flow import Flow, Pairs, cheapest_flow, two_best

BLOCK = 4_000_000  # Pairs at a time, where distances are computed on demand.
SAMPLE = 200_000  # Pairs from which typical costs are taken.


class Network:
    """`demand` and `room` are in ticks. Costs are whole numbers where distances have few decimals.

    If all must be served, the `penalty` for a unit that is not exceeds every way to serve it.
    """

    def __init__(
        self, distances: Distances, weights: np.ndarray, capacity: np.ndarray, *, serves_all: bool
    ) -> None:
        self.distances, self.serves_all, (n, m) = distances, serves_all, distances.shape
        total = check_sum("weights", weights)
        amounts = np.append(weights, np.minimum(capacity, 2 * total))
        self.scale, decimal = choose_scale(amounts, 2 * total, MAX_VALUE_TICKS)
        ticks = in_ticks(amounts, self.scale)
        blurred = not decimal and not np.allclose(ticks / self.scale, amounts, 1e-14, 0)
        self.demand, self.room = ticks[:m], ticks[m:]
        self.total = int(self.demand.sum())
        # A capacity may be a float sum of weights, or a third of one. Whole numbers add exactly.
        if not (decimal and self.scale == 1 and total < SHARP_TICKS):
            meant = self.room + (tolerance(m) * self.room).astype(np.int64)
            meant += 0 if decimal else m * (self.room > 0)
            self.room = np.where(serves_all | (meant >= self.total), meant, self.room)
        self.room = np.minimum(self.room, self.total)
        self.is_partial = isinstance(distances, ListedDistances)

        self._stored, self.cost_scale = _stored(distances), 1.0
        self.n_pairs = n * m if self._stored is None else len(self._stored.costs)
        self.farthest = np.zeros(m)
        for pairs, *_ in self.blocks(np.arange(n)):
            np.maximum.at(self.farthest, pairs.clients, pairs.costs)
        most = check_sum("distances", self.farthest * weights) * self.scale
        self.on_grid = decimal and self._stored is not None and most < SHARP_TICKS
        if self.on_grid and self._stored is not None and most:
            scale, self.on_grid = choose_scale(self._stored.costs, most, SHARP_TICKS)
            if self.on_grid:
                self._stored = self._stored._replace(costs=np.rint(self._stored.costs * scale))
                self.cost_scale, self.farthest = scale, np.rint(self.farthest * scale)
        self.on_grid &= self.total < SHARP_TICKS
        far = float(self.farthest.max(initial=0))
        self.penalty = 2 * far * (min(n, m) if self.is_partial else 1) or 1.0

        # A cost is a sum of amounts times costs. On a grid both are whole, and the sum is exact.
        self.amount_scale = 1.0 if self.on_grid else self.scale
        self.unit = self.scale * self.cost_scale if self.on_grid else 1.0
        self.weights, self.capacity = self.demand / self.amount_scale, self.room / self.amount_scale
        self.precision = Precision(1 / self.unit if self.on_grid else 0.0)
        if blurred:
            tick = self.penalty / self.scale
            self.precision = Precision(0.0, SHARP_TICKS * tick, (n + 1) * (m + 1) * tick)

    def pairs_of(self, sites: np.ndarray) -> tuple[Pairs, np.ndarray]:
        """Return pairs that hold those of the sites, and each site's row in them."""
        if self._stored is not None:
            return self._stored, sites.astype(np.int64)
        assert not isinstance(self.distances, ListedDistances)
        shape = len(sites), len(self.demand)
        block = self.distances.block(sites) if len(sites) else np.zeros(shape)
        return _of_table(block), np.arange(len(sites))

    def blocks(self, sites: np.ndarray) -> Iterator[tuple[Pairs, np.ndarray, slice]]:
        """Like `pairs_of`, in pieces that fit in memory. The slice is of `sites`."""
        size = BLOCK // len(self.demand) if self._stored is None else len(sites)
        for start in range(0, len(sites), size := max(size, 1)):
            yield *self.pairs_of(sites[start : start + size]), slice(start, start + size)

    def flow(self, subset: np.ndarray) -> Flow:
        return cheapest_flow(*self.pairs_of(subset), self.room[subset], self.demand, self.penalty)

    def rough_flow(self, subset: np.ndarray) -> tuple[Flow, int]:
        """Return the flow and 0, or one without limits and the ticks of room that are lacking.

        The second is for subsets that are ruled out by their total room. Their flow takes longest.
        """
        lacking = self.total - sum(self.room[subset].tolist())
        if lacking <= 0 or self.is_partial or not self.serves_all:
            return self.flow(subset), 0
        room = np.full(len(subset), self.total)
        return cheapest_flow(*self.pairs_of(subset), room, self.demand, self.penalty), lacking

    def levels(self, flow: Flow) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return what a unit of each client pays, what it would pay elsewhere, and its site."""
        first, second = np.empty((2, len(self.demand)))
        owners = np.empty(len(first), dtype=np.int64)
        two_best(flow, first, second, owners)
        return first, second, owners

    @cached_property
    def typical(self) -> np.ndarray:
        """Per client, a cost of the usual size: the lower quartile, which outliers leave alone."""
        n, m = self.distances.shape
        pairs, rows = self.pairs_of(np.arange(0, n, min(self.n_pairs // SAMPLE + 1, n // 16 + 1)))
        taken = np.repeat(np.isin(np.arange(len(pairs.starts) - 1), rows), np.diff(pairs.starts))
        taken &= pairs.costs > 0
        if not taken.any():
            return np.full(m, self.penalty)
        clients, costs = pairs.clients[taken], pairs.costs[taken]
        counts, typical = np.bincount(clients, minlength=m), np.full(m, np.quantile(costs, 0.25))
        places = (np.cumsum(counts) - counts + counts // 4)[counts > 0]
        typical[counts > 0] = costs[np.lexsort((costs, clients))[places]]
        return typical


def distances_of(
    pattern: sparse.csr_array, subset: np.ndarray, distances: Distances | None
) -> ListedDistances:
    """Return the pairs that a pattern has in the rows of a subset, with their distances or 0."""
    rows = pattern[subset]
    amounts, counts = np.zeros(rows.nnz), np.zeros(pattern.shape[0] + 1, dtype=np.int64)
    counts[subset + 1] = np.diff(rows.indptr)
    if isinstance(distances, ListedDistances):
        if rows.nnz:
            amounts[:] = distances.as_matrix()[
                np.repeat(subset, np.diff(rows.indptr)), rows.indices
            ]
    elif distances is not None:
        for place in np.flatnonzero(np.diff(rows.indptr)):
            own = slice(*rows.indptr[place : place + 2])
            amounts[own] = distances.block(subset[place : place + 1], rows.indices[own])[0]
    return ListedDistances(amounts, rows.indices, np.cumsum(counts), pattern.shape)


def _stored(distances: Distances) -> Pairs | None:
    if isinstance(distances, ListedDistances):
        starts, clients = distances.starts.astype(np.int64), distances.clients.astype(np.int32)
        return Pairs(starts, clients, distances.amounts.astype(np.float64))
    return _of_table(distances.matrix) if isinstance(distances, MatrixDistances) else None


def _of_table(table: np.ndarray) -> Pairs:
    n, m = table.shape
    costs = np.require(table, np.float64, ["C", "W"]).ravel()
    return Pairs(np.arange(n + 1) * m, np.tile(np.arange(m, dtype=np.int32), n), costs)
