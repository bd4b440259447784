"""Estimates of all swaps where only the weight served counts, from the minimum cut of one flow.

Prices alone say little there: next to a site that is just too full, a new one would seem to gain
all that they share. So full sites that share clients form a region, with the clients who have no
other site. A new site gains at most what the region cannot serve. Region 0 has no site at all.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from subsetsel._jit import kernel
from subsetsel.objectives.capacity.flow import Pairs
from subsetsel.objectives.capacity.network import Network
from subsetsel.objectives.capacity.rater import CHECKS


class Regions(NamedTuple):
    now: np.ndarray  # Per client, its region, or -1.
    owners: np.ndarray  # The site without which it would be in another, or -1,
    after: np.ndarray  # and that region.
    unserved: np.ndarray  # At [site that leaves, region]. In the last row none does.


class CutRater:
    checks = CHECKS

    def __init__(self, network: Network) -> None:
        self.network = network
        self._key: bytes | None = None

    def swap_work(self, size: int) -> float:
        return 50 + self.network.n_pairs / len(self.network.room) * (12 if size else 4) + 4 * size

    def add_values(self, subset: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        return self._table(subset, candidates, len(subset))[:-1, -1]

    def swap_values(self, subset: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        return self._table(subset, candidates, 0)

    def _table(self, subset: np.ndarray, candidates: np.ndarray, first: int) -> np.ndarray:
        """Only the sites from the place `first` on may leave."""
        network = self.network
        if (key := subset.tobytes()) != self._key:
            self._key, self._regions = key, _regions(network, subset)
        regions, (pairs, rows) = self._regions, network.pairs_of(candidates)
        gains = np.zeros((len(candidates) + 1, len(subset) + 1 - first), dtype=np.int64)
        scratch = np.zeros((4, len(subset) + 2), dtype=np.int64)
        _gains(pairs, rows, network.room[candidates], network.demand, regions, gains, scratch)
        return (gains + (network.total - regions.unserved[first:].sum(axis=1))) / network.scale


def _regions(network: Network, subset: np.ndarray) -> Regions:
    flow, k, m = network.flow(subset), len(subset), len(network.demand)
    clients, sites = flow.clients[flow.sites < k], flow.sites[flow.sites < k]
    is_full = flow.prices[:k] > 0
    full = is_full[sites]
    n_all, n_open = np.bincount(clients, minlength=m), np.bincount(clients[~full], minlength=m)
    some_full, some_open = np.full((2, m), -1)
    some_full[clients[full]], some_open[clients[~full]] = sites[full], sites[~full]
    shared = full & (n_open[clients] == 0) & (n_all[clients] > 1)
    ends = sites[shared], some_full[clients[shared]]
    links = sparse.coo_array((np.ones(len(ends[0]), dtype=bool), ends), shape=(k, k))
    parts = csgraph.connected_components(links, directed=False)[1] if shared.any() else np.arange(k)
    region_of = np.zeros(k + 1, dtype=np.int64)  # The extra entry is where -1 points.
    region_of[:k][is_full] = 1 + np.unique(parts[is_full], return_inverse=True)[1]

    now = np.where(n_open == 0, region_of[some_full], -1)
    owners = np.where(n_open == 1, some_open, np.where(n_all == 1, some_full, -1))
    after = np.where(n_all == 1, 0, region_of[some_full])
    unserved = np.zeros((k + 1, region_of.max() + 1), dtype=np.int64)
    np.add.at(unserved[k], now[now >= 0], network.demand[now >= 0])
    rooms = np.where(is_full, network.room[subset], 0)
    np.subtract.at(unserved[k], region_of[:k], rooms)
    unserved[:k] = unserved[k]
    unserved[np.arange(k), region_of[:k]] += rooms
    moving = np.flatnonzero(owners >= 0)
    np.add.at(unserved, (owners[moving], after[moving]), network.demand[moving])
    moving = moving[now[moving] >= 0]
    np.subtract.at(unserved, (owners[moving], now[moving]), network.demand[moving])
    return Regions(now, owners, after, np.maximum(unserved, 0))


@kernel
def _gains(
    pairs: Pairs,
    rows: np.ndarray,
    room: np.ndarray,
    demand: np.ndarray,
    regions: Regions,
    table: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Write what each row gains once a site has left. The columns are the last of `unserved`."""
    near, touched, seen, matters = scratch[0], scratch[1], scratch[2], scratch[3]
    unserved, nobody = regions.unserved, len(regions.unserved) - 1
    first = nobody + 1 - table.shape[1]
    for index in range(len(rows)):
        begin, end, count = pairs.starts[rows[index]], pairs.starts[rows[index] + 1], 0
        for pair in range(begin, end):
            client = pairs.clients[pair]
            region = max(regions.now[client], 0)
            matters[regions.owners[client]] = index + 1
            for each in (region, regions.after[client]):
                if seen[each] != index + 1:
                    seen[each], touched[count], near[each] = index + 1, each, 0
                    count += 1
            if regions.now[client] >= 0:
                near[region] += demand[client]
        for gone in range(first, nobody + 1):
            is_near = gone < nobody and matters[gone] == index + 1
            gain = 0
            for place in range(count):
                region = touched[place]
                weight = near[region]
                for pair in range(begin, end if is_near else begin):
                    client = pairs.clients[pair]
                    if regions.owners[client] == gone:
                        weight += demand[client] * (regions.after[client] == region)
                        weight -= demand[client] * (regions.now[client] == region)
                gain += min(weight, unserved[gone, region])
            table[index, gone - first] = min(gain, room[index])
