"""The cheapest flow of clients to a few sites, by rising prices and shortest augmenting paths.

Each client starts at its nearest site. A site that is too full raises its price until enough of
them leave. Throughout, a client uses only sites at which cost plus price is least, and only a full
site has a price. So the flow is the cheapest as soon as no site is too full. Amounts are in ticks,
and so exact. One more site, without a limit, takes what stays unserved.
"""

from typing import NamedTuple

import numpy as np

from subsetsel._jit import kernel, routine

SWEEPS = 3  # Of raising one price at a time. That moves crowds, and paths then move the few.


class Pairs(NamedTuple):
    """Row `r` reaches `clients[starts[r] : starts[r + 1]]`, at these costs per unit."""

    starts: np.ndarray
    clients: np.ndarray
    costs: np.ndarray


class Flow(NamedTuple):
    """Sites are numbered by their place in the subset. Arcs are in the order of their clients."""

    firsts: np.ndarray  # Per client, its first arc. Its last leads to no site.
    clients: np.ndarray
    sites: np.ndarray
    costs: np.ndarray
    amounts: np.ndarray
    starts: np.ndarray  # Per site, where its arcs begin in `arcs`.
    arcs: np.ndarray
    prices: np.ndarray
    excess: np.ndarray  # A site's load less its room.


def cheapest_flow(
    pairs: Pairs, rows: np.ndarray, room: np.ndarray, demand: np.ndarray, penalty: float
) -> Flow:
    """`room` is per row in `rows`, and a unit that stays unserved costs `penalty`."""
    k, m = len(rows), len(demand)
    size = int((pairs.starts[rows + 1] - pairs.starts[rows]).sum()) + m
    clients, sites, amounts, arcs = np.zeros((4, size), dtype=np.int64)
    starts, excess = np.zeros((2, k + 1), dtype=np.int64)
    excess[:k], excess[k] = -room, -(2**63 - 1)
    firsts, costs, prices = np.zeros(m + 2, dtype=np.int64), np.empty(size), np.zeros(k + 1)
    flow = Flow(firsts, clients, sites, costs, amounts, starts, arcs, prices, excess)
    width = max(m, k + 1)
    scratch = np.zeros((4, width), dtype=np.int64), np.empty((2, width))
    _solve(flow, pairs, rows, room, demand, penalty, *scratch)
    return flow


@kernel
def _solve(
    flow: Flow,
    pairs: Pairs,
    rows: np.ndarray,
    room: np.ndarray,
    demand: np.ndarray,
    penalty: float,
    whole: np.ndarray,
    real: np.ndarray,
) -> None:
    _lay_out(flow, pairs, rows, demand, penalty)
    for _ in range(SWEEPS):
        for site in range(len(rows)):
            if flow.excess[site] > 0:
                _shed(flow, site, room[site], whole, real)
    for site in range(len(rows) + 1):
        real[0, site] = np.inf
    for site in range(len(rows)):
        while flow.excess[site] > 0:
            _augment(flow, site, real[0], whole[0], whole[1], whole[2])


@routine
def _lay_out(
    flow: Flow, pairs: Pairs, rows: np.ndarray, demand: np.ndarray, penalty: float
) -> None:
    """Sort the arcs by client, and send each client along its cheapest."""
    firsts, count = flow.firsts, 0
    for row in rows:
        for pair in range(pairs.starts[row], pairs.starts[row + 1]):
            firsts[pairs.clients[pair] + 2] += 1
    for client in range(len(demand)):
        firsts[client + 2] += firsts[client + 1] + 1
    for site in range(len(rows)):
        for pair in range(pairs.starts[rows[site]], pairs.starts[rows[site] + 1]):
            client = pairs.clients[pair]
            arc = firsts[client + 1]
            flow.clients[arc], flow.sites[arc], flow.costs[arc] = client, site, pairs.costs[pair]
            flow.arcs[count], firsts[client + 1] = arc, arc + 1
            count += 1
        flow.starts[site + 1] = count
    for client in range(len(demand)):
        best = firsts[client + 1]
        flow.clients[best], flow.sites[best], flow.costs[best] = client, len(rows), penalty
        firsts[client + 1] += 1
        for arc in range(firsts[client], firsts[client + 1]):
            if flow.costs[arc] < flow.costs[best]:
                best = arc
        flow.amounts[best] = demand[client]
        flow.excess[flow.sites[best]] += demand[client]


@routine
def clearing_price(gains: np.ndarray, amounts: np.ndarray, count: int, room: int) -> float:
    """Return the least price at which the amounts that still gain fit the room. Reorder both."""
    low, high, price = 0, count, 0.0
    while low < high:
        pivot, above, below, at = gains[(low + high) // 2], low, high, low
        more = same = 0
        while at < below:
            gain, amount, to = gains[at], amounts[at], at
            if gain > pivot:
                to, above, more = above, above + 1, more + amount
            elif gain < pivot:
                to = below = below - 1
            else:
                same += amount
            gains[at], amounts[at] = gains[to], amounts[to]
            gains[to], amounts[to] = gain, amount
            if gain >= pivot:
                at += 1
        if more > room:
            high, price = above, pivot
        elif more + same > room:
            return pivot
        else:
            low, room = below, room - more - same
    return price


@routine
def _move(flow: Flow, source: int, target: int, amount: int) -> None:
    flow.amounts[source] -= amount
    flow.amounts[target] += amount
    flow.excess[flow.sites[source]] -= amount
    flow.excess[flow.sites[target]] += amount


@routine
def _shed(flow: Flow, site: int, room: int, whole: np.ndarray, real: np.ndarray) -> None:
    """Raise a site's price until it is just full. Those who mind least go to their next best."""
    count = 0
    for position in range(flow.starts[site], flow.starts[site + 1]):
        arc = flow.arcs[position]
        if flow.amounts[arc] > 0:
            client, least, best = flow.clients[arc], np.inf, arc
            for other in range(flow.firsts[client], flow.firsts[client + 1]):
                cost = flow.costs[other] + flow.prices[flow.sites[other]]
                has_room = flow.excess[flow.sites[other]] < 0
                if other != arc and (cost < least or (cost == least and has_room)):
                    least, best = cost, other
            regret = max(least - flow.costs[arc] - flow.prices[site], 0.0)
            whole[0, count], whole[1, count], whole[2, count] = arc, best, flow.amounts[arc]
            real[0, count] = real[1, count] = regret
            count += 1
    rise = clearing_price(real[1], whole[2], count, room)
    flow.prices[site] += rise
    for index in range(count):
        if real[0, index] < rise:
            _move(flow, whole[0, index], whole[1, index], flow.amounts[whole[0, index]])
    for index in range(count):
        if real[0, index] == rise and flow.excess[site] > 0:
            amount = min(flow.amounts[whole[0, index]], flow.excess[site])
            _move(flow, whole[0, index], whole[1, index], amount)


@routine
def _augment(
    flow: Flow, root: int, lengths: np.ndarray, seen: np.ndarray, left: np.ndarray, came: np.ndarray
) -> None:
    """Pass load along the shortest path to a site with room, by Dijkstra's algorithm.

    A site on the path gets a client by the arc `came`, which gives up the arc `left`.
    """
    lengths[root], seen[0], done, count, site = 0.0, root, 0, 1, root
    while flow.excess[site] >= 0:
        done += 1
        for position in range(flow.starts[site], flow.starts[site + 1]):
            arc = flow.arcs[position]
            if flow.amounts[arc] > 0:
                client, paid = flow.clients[arc], flow.costs[arc] + flow.prices[site]
                for other in range(flow.firsts[client], flow.firsts[client + 1]):
                    to = flow.sites[other]
                    length = lengths[site] + max(flow.costs[other] + flow.prices[to] - paid, 0.0)
                    if length < lengths[to]:
                        if lengths[to] == np.inf:
                            seen[count] = to
                            count += 1
                        lengths[to], left[to], came[to] = length, arc, other
        best = done
        for index in range(done + 1, count):
            length, least = lengths[seen[index]], lengths[seen[best]]
            if length < least or (length == least and flow.excess[seen[index]] < 0):
                best = index
        site = seen[best]
        seen[best] = seen[done]
        seen[done] = site
    for index in range(done):
        flow.prices[seen[index]] += lengths[site] - lengths[seen[index]]
    for index in range(count):
        lengths[seen[index]] = np.inf
    amount, at = min(flow.excess[root], -flow.excess[site]), site
    while at != root:
        amount, at = min(amount, flow.amounts[left[at]]), flow.sites[left[at]]
    while site != root:
        _move(flow, left[site], came[site], amount)
        site = flow.sites[left[site]]


@kernel
def totals(flow: Flow, scale: float) -> tuple[float, int]:
    """Return the cost of what is served, with amounts over `scale`, and the ticks that are not."""
    total, lost, unserved = 0.0, 0.0, 0
    for arc in range(len(flow.amounts)):
        if flow.amounts[arc] == 0:
            continue
        if flow.sites[arc] == len(flow.prices) - 1:
            unserved += flow.amounts[arc]
        else:  # Neumaier's sum, whose error does not grow with the number of terms.
            term = flow.amounts[arc] / scale * flow.costs[arc]
            lost += max(total, term) - (total + term) + min(total, term)
            total += term
    return total + lost, unserved


@kernel
def two_best(flow: Flow, first: np.ndarray, second: np.ndarray, owners: np.ndarray) -> None:
    """Write each client's two lowest sums of cost and price, and the site of the lowest."""
    for client in range(len(first)):
        last = flow.firsts[client + 1] - 1
        first[client] = second[client] = flow.costs[last]
        owners[client] = flow.sites[last]
        for arc in range(flow.firsts[client], last):
            cost = flow.costs[arc] + flow.prices[flow.sites[arc]]
            second[client] = min(second[client], max(cost, first[client]))
            if cost < first[client]:
                first[client], owners[client] = cost, flow.sites[arc]
