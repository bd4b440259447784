"""Estimates of all swaps where every client must be served, from the prices of one flow.

With the other sites' prices kept, a new site gains at most a fractional knapsack of what clients
would save there. By duality no swap is worth more than its estimate, so few need a flow.
"""

import numpy as np

from subsetsel._jit import kernel, routine
from subsetsel.objectives.capacity.flow import Pairs, clearing_price
from subsetsel.objectives.capacity.network import Network

CHECKS = 40  # Estimates that may fail before a subset counts as a local optimum.


class PriceRater:
    checks = CHECKS

    def __init__(self, network: Network, worst: float, drop: float) -> None:
        """A subset that is ruled out loses `drop`, and no other is worth less than `worst`."""
        self.network, self.worst, self.drop = network, worst, drop
        self._key: bytes | None = None

    def swap_work(self, size: int) -> float:
        return 50 + self.network.n_pairs / len(self.network.room) * (30 if size else 10) + 2 * size

    def add_values(self, subset: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        return self._table(subset, candidates, 0)[:-1, -1]

    def swap_values(self, subset: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        return self._table(subset, candidates, len(subset))

    def _table(self, subset: np.ndarray, candidates: np.ndarray, leaving: int) -> np.ndarray:
        network = self.network
        if (key := subset.tobytes()) != self._key:
            flow, self._lacking = network.rough_flow(subset)
            self._key, self._prices, self._levels = key, flow.prices, network.levels(flow)
        (first, second, owners), weights = self._levels, network.weights
        rents = self._prices[:-1] * network.capacity[subset]
        cost = first @ weights - rents.sum()
        losses = np.bincount(owners, (second - first) * weights, len(subset) + 1)[:-1] - rents
        gains = np.zeros((len(candidates) + 1, leaving + 1))
        width = max(len(first), leaving + 1)
        scratch = np.zeros((3, width), dtype=np.int64), np.empty(width)
        for pairs, rows, part in network.blocks(candidates):
            room = network.room[candidates[part]]
            room = np.full(len(rows), network.total) if self._lacking else room
            given = pairs, rows, room, network.demand, network.amount_scale
            _gains(*given, first, second if leaving else first, owners, gains[part], *scratch)
        table = gains - (cost + np.append(losses[:leaving], 0))
        table /= network.unit
        held = network.capacity[subset]
        spare = held.sum() - weights.sum() * (1 - 1e-14) - np.append(held[:leaving], 0)
        spare = np.append(network.capacity[candidates], 0)[:, None] + spare
        if self._lacking:
            table += np.minimum(spare, 0) * (network.penalty / network.unit)
        return table - self.drop * ((spare < 0) | (table < self.worst))


@routine
def knapsack(
    gains: np.ndarray, amounts: np.ndarray, count: int, room: int, scale: float
) -> tuple[float, float]:
    """Return the most that amounts within the room can gain, and the price of the room."""
    wanted = 0
    for index in range(count):
        wanted += amounts[index]
    price = clearing_price(gains, amounts, count, room) if wanted > room else 0.0
    total = room / scale * price
    for index in range(count):
        total += amounts[index] / scale * max(gains[index] - price, 0.0)
    return total, price


@kernel
def _gains(
    pairs: Pairs,
    rows: np.ndarray,
    room: np.ndarray,
    demand: np.ndarray,
    scale: float,
    first: np.ndarray,
    second: np.ndarray,
    owners: np.ndarray,
    table: np.ndarray,
    whole: np.ndarray,
    gains: np.ndarray,
) -> None:
    """Write what each row gains once a site has left. In the last column none has."""
    near, amounts, matters, nobody = whole[0], whole[1], whole[2], table.shape[1] - 1
    for index in range(len(rows)):
        n_near = 0
        for pair in range(pairs.starts[rows[index]], pairs.starts[rows[index] + 1]):
            client = pairs.clients[pair]
            if pairs.costs[pair] < second[client]:
                near[n_near] = pair
                n_near += 1
                if first[client] < second[client]:
                    matters[owners[client]] = index + 1
        for gone in range(nobody, -1, -1):
            if gone < nobody and matters[gone] != index + 1:
                table[index, gone] = table[index, nobody]
                continue
            count = 0
            for place in range(n_near):
                client = pairs.clients[near[place]]
                level = second[client] if owners[client] == gone else first[client]
                gains[count], amounts[count] = level - pairs.costs[near[place]], demand[client]
                if gains[count] > 0:
                    count += 1
            table[index, gone] = knapsack(gains, amounts, count, room[index], scale)[0]
