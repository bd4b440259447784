"""Lagrangian bounds on a flow, improved by the volume algorithm of Barahona and Anbil (2000).

For any level per unit of a client, a subset costs at least the sum of the levels, less what each
of its sites can save on them within its room: a fractional knapsack.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from subsetsel._jit import kernel
from subsetsel.model.relaxation import Relaxation, pack
from subsetsel.model.subproblem import Subproblem
from subsetsel.model.ticks import EPSILON
from subsetsel.objectives.capacity.flow import Pairs, totals
from subsetsel.objectives.capacity.network import Network
from subsetsel.objectives.capacity.rater import knapsack

ITERATIONS = 20  # Between two looks at all sites.
PLAYING, NEWCOMERS = 3, 50  # Each look brings in the best sites: for so many budgets, and so many.
REACH = 0.1  # A step aims at most this share of the value beyond the bound.
NOTHING = np.zeros(0)


@dataclass(frozen=True)
class Savings(Relaxation):
    """With what a subproblem's search can go on from."""

    levels: np.ndarray | None = None
    stride: float = 0.3


def relax_flow(network: Network, part: Subproblem, start: np.ndarray) -> Iterator[Relaxation]:
    n, m = network.distances.shape
    weights, typical, include = network.weights, network.typical, part.include
    offered, top = np.flatnonzero(np.isfinite(part.prices)), network.penalty
    ceiling, stride = 0.0 if network.serves_all else top, Savings.stride
    if isinstance(parent := part.parent, Savings) and parent.levels is not None:
        levels, stride = parent.levels, max(parent.stride, Savings.stride / 3)
        reached = part.known * network.unit
    else:
        flow, lacking = network.rough_flow(np.union1d(include, start).astype(np.intp))
        cost, unserved = totals(flow, network.amount_scale)
        unserved = int(unserved) + lacking
        reached = ceiling * weights.sum() - cost - top * (unserved / network.amount_scale)
        levels = network.levels(flow)[0]
        if unserved:  # Then its prices say little.
            levels = np.minimum(levels, typical) if network.serves_all else (levels + top / 2) / 2
    scratch = np.empty(m, dtype=np.int64), np.empty(m)

    def savings(
        levels: np.ndarray, sites: np.ndarray, shares: np.ndarray = NOTHING
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return each site's knapsack, and how much of each client so many shares of them take."""
        found, taken = np.zeros(len(sites)), np.zeros(m)
        for pairs, rows, piece in network.blocks(sites):
            given = pairs, rows, network.room[sites[piece]], network.demand, network.amount_scale
            _savings(*given, levels, shares[piece], found[piece], taken, *scratch)
        return found, taken

    def assess(levels: np.ndarray, sites: np.ndarray) -> tuple[float, Any, Any, Any]:
        """Return the bound for some sites, all profits, the shares in it, and its slope."""
        profits, shares, sites = np.zeros(n), np.zeros(n), np.append(include, sites)
        profits[sites] = savings(levels, sites)[0]
        profit, items, taken = part.fill(profits)
        shares[items] = taken
        taken = savings(levels, np.append(include, items), np.append(np.ones(len(include)), taken))[
            1
        ]
        bound = float((ceiling - levels) @ weights + profits[include].sum() + profit)
        return bound, profits, shares, 1 - taken

    bound, profits, fractions, direction = assess(levels, offered)
    playing, work, row = np.isin(np.arange(n), start), 0.0, network.n_pairs / n
    # A site's part of the bound holds for any price. So only the sums can err, and by under this.
    slack = EPSILON * (m + len(include) + 8)
    while True:
        # Only sites that have come near the knapsack are in play. None leaves, or they may cycle.
        playing[pack(profits, part.prices, PLAYING * part.budget).items] = True
        playing[np.argsort(-profits, kind="stable")[:NEWCOMERS]] = True
        playing[fractions > 0] = True
        sites = offered if part.limits else offered[playing[offered]]
        if not np.isfinite(part.prices).all():  # The promise is for every site, on offer or not.
            others = np.setdiff1d(np.flatnonzero(np.isinf(part.prices)), include)
            profits[others] = savings(levels, others)[0]
        own, certain = float((ceiling - levels) @ weights), float(profits[include].sum())
        offset = own + certain + slack * (abs(own) + certain)
        profits[include] = 0
        yield Savings(
            offset / network.unit,
            profits * (1 + slack) / network.unit,
            network.precision.step,
            np.where(fractions > 0.005, fractions, 0),
            work=work + n * row,
            levels=levels,
            stride=stride,
        )
        for _ in range(ITERATIONS):
            push = np.where(np.where(direction > 0, levels < top, levels > 0), direction, 0)
            if not (norm := float((weights * typical) @ (push * push))) > 0:
                break
            excess = min(max(bound - reached, 0), REACH * max(abs(bound), levels @ weights))
            step = stride * excess / max(norm, 1e-9 * float(weights @ typical))
            trial = np.clip(levels + step * typical * push, 0, top)
            found, _, shares, slope = assess(trial, sites)
            direction, fractions = 0.9 * direction + 0.1 * slope, 0.9 * fractions + 0.1 * shares
            stride = min(stride * 1.2, 2.0) if found < bound else stride * 0.93
            if found < bound:
                bound, levels = found, trial
        bound, profits = assess(levels, offered)[:2]
        work = ITERATIONS * (len(sites) * row + 3 * (m + n) + 1e4)


@kernel
def _savings(
    pairs: Pairs,
    rows: np.ndarray,
    room: np.ndarray,
    demand: np.ndarray,
    scale: float,
    levels: np.ndarray,
    shares: np.ndarray,
    found: np.ndarray,
    taken: np.ndarray,
    amounts: np.ndarray,
    gains: np.ndarray,
) -> None:
    for index in range(len(rows)):
        begin, end, count = pairs.starts[rows[index]], pairs.starts[rows[index] + 1], 0
        for pair in range(begin, end):
            client = pairs.clients[pair]
            if levels[client] > pairs.costs[pair]:
                gains[count], amounts[count] = levels[client] - pairs.costs[pair], demand[client]
                count += 1
        found[index], price = knapsack(gains, amounts, count, room[index], scale)
        if not len(shares):
            continue
        left, tied = room[index], 0
        for place in range(count):
            if gains[place] > price:
                left -= amounts[place]
            elif gains[place] == price:
                tied += amounts[place]
        for pair in range(begin, end):
            gain = levels[pairs.clients[pair]] - pairs.costs[pair]
            if gain > price:
                taken[pairs.clients[pair]] += shares[index]
            elif gain == price and tied > 0:
                taken[pairs.clients[pair]] += shares[index] * (left / tied)
