"""Who goes where if sites fill up: the parts of a flow, or each client whole, through HiGHS."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, sparse

from subsetsel._utils.checks import preview
from subsetsel.distances.sources import assignments
from subsetsel.objectives.capacity.flow import Flow
from subsetsel.objectives.capacity.network import Network

NODES, SECONDS = 500, 30.0  # For one model. Nodes give one result, and seconds are a last resort.
GAP, SERVED_GAP = 1e-4, 1e-3  # A distance, and a weight served, so near its bound is good enough.
MAX_ARCS, FEW_ARCS = 30_000, 3  # Beyond the first, a client keeps its best sites: at least so many.
MARGINS = 0.0, 1e-5  # HiGHS may overfill a site within its tolerance. It then gets less room.


def table_of_parts(
    network: Network,
    subset: np.ndarray,
    sites: np.ndarray,
    clients: np.ndarray,
    weights: np.ndarray,
    *,
    whole: bool,
) -> pd.DataFrame:
    """Return a row per part of a client, by rising distance, and last what stays unserved."""
    flow = network.flow(subset)
    used = flow.amounts > 0
    if whole and network.serves_all:
        _check_wholes(network, flow, subset, clients, weights)
    if whole and np.count_nonzero(used) > np.count_nonzero(network.demand):
        used = _whole_arcs(network, flow, network.room[subset])
    nearest = np.lexsort((flow.costs, flow.clients))
    used[nearest[flow.firsts[:-2]][network.demand == 0]] = True
    arcs = nearest[used[nearest]]
    who, owners = flow.clients[arcs], np.append(subset, -1)[flow.sites[arcs]]
    is_split = np.bincount(who)[who] > 1
    parts = np.where(is_split, flow.amounts[arcs] / network.scale, weights[who])
    distances = np.where(owners >= 0, flow.costs[arcs] / network.cost_scale, np.inf)
    return assignments(owners, distances, sites, clients[who], parts)


def _check_wholes(
    network: Network, flow: Flow, subset: np.ndarray, clients: np.ndarray, weights: np.ndarray
) -> None:
    """Raise if a cause is plain for which not every client can go to one site."""
    largest = np.full(len(clients), -1)
    np.maximum.at(largest, flow.clients, np.append(network.room[subset], -1)[flow.sites])
    if (lost := largest < 0).any():
        raise ValueError(f"No chosen site reaches the client {preview(clients[lost])}. Add one.")
    if lacking := int(flow.amounts[flow.sites == len(subset)].sum()):
        raise ValueError(
            f"The chosen sites lack room for a weight of {lacking / network.scale:,.10g}, even if "
            "clients are split. Choose more sites, or raise the capacity."
        )
    if (heavy := network.demand > largest).any():
        raise ValueError(
            f"The client {preview(clients[heavy])} weighs {preview(weights[heavy])}, which is more "
            "than the capacity of any chosen site that reaches it. Raise the capacity, or let "
            "clients be split."
        )


def _whole_arcs(network: Network, flow: Flow, room: np.ndarray) -> np.ndarray:
    """Return a mask with one arc for each client that has a weight."""
    demand, nowhere = network.demand[flow.clients], flow.sites == len(room)
    arcs = np.flatnonzero((demand > 0) & (demand <= np.append(room, 0)[flow.sites]))
    if is_cut := len(arcs) > MAX_ARCS:
        paid = (flow.costs + flow.prices[flow.sites])[arcs]
        arcs = arcs[np.lexsort((paid, flow.amounts[arcs] == 0, flow.clients[arcs]))]
        ranks = np.arange(len(arcs)) - np.searchsorted(flow.clients[arcs], flow.clients[arcs])
        arcs = arcs[ranks < max(MAX_ARCS // len(network.demand), FEW_ARCS)]
    if network.serves_all:
        chosen, is_refuted = _solve(flow, demand, room, arcs, serve_all=True)
        if chosen is None:
            spare = (sum(room.tolist()) - network.total) / network.scale
            verdict = "The clients do not fit"
            if is_cut or not is_refuted:
                verdict = "Within its effort, HiGHS found no way to fit the clients"
            raise ValueError(
                f"{verdict} whole into the chosen sites, which have only {spare:,.10g} to spare "
                "in all. Choose more sites, raise the capacity, or let clients be split."
            )
    else:  # First the most weight, and then the least distance for the same clients.
        kept = np.flatnonzero((flow.amounts == demand) & (demand > 0) & ~nowhere)
        found = _solve(flow, demand, room, arcs, serve_all=False)[0]
        chosen = kept if found is None or demand[found].sum() < demand[kept].sum() else found
        arcs = np.union1d(arcs[np.isin(flow.clients[arcs], flow.clients[chosen])], chosen)
        if flow.costs[arcs].any():
            found, lengths = (
                _solve(flow, demand, room, arcs, serve_all=True)[0],
                demand * flow.costs,
            )
            if found is not None and lengths[found].sum() < lengths[chosen].sum():
                chosen = found
    used = nowhere & (demand > 0) & ~np.isin(flow.clients, flow.clients[chosen])
    used[chosen] = True
    return used


def _solve(
    flow: Flow, demand: np.ndarray, room: np.ndarray, arcs: np.ndarray, *, serve_all: bool
) -> tuple[np.ndarray | None, bool]:
    """Return arcs that are checked to fit, if any were found, and whether HiGHS refuted that."""
    if not len(arcs):
        return arcs, False
    sites, amounts, columns = flow.sites[arcs], demand[arcs], np.arange(len(arcs))
    names, who = np.unique(flow.clients[arcs], return_inverse=True)
    costs = amounts / -amounts.max()
    if serve_all:  # Only the way beyond a client's nearest site can be saved.
        least = np.full(len(names), np.inf)
        np.minimum.at(least, who, flow.costs[arcs])
        costs = -costs * (flow.costs[arcs] - least[who])
        costs = (
            np.minimum(costs / np.quantile(costs[costs > 0], 0.1), 1e9) if costs.any() else costs
        )
    once = sparse.csr_array((np.ones(len(arcs)), (who, columns)))
    loads = sparse.csr_array((amounts / room[sites], (sites, columns)), (len(room), len(arcs)))
    options: Any = {"node_limit": NODES, "time_limit": SECONDS}
    options["mip_rel_gap"] = GAP if serve_all else SERVED_GAP
    for margin in MARGINS:
        rules = [(once, float(serve_all), 1.0), (loads, -np.inf, 1 - margin)]
        result = optimize.milp(
            costs, integrality=1, bounds=(0, 1), constraints=rules, options=options
        )
        if result.x is None:
            return None, result.status == 2 and not margin
        taken, filled = result.x > 0.5, np.zeros_like(room)
        np.add.at(filled, sites[taken], amounts[taken])
        counts = np.bincount(who[taken], minlength=len(names))
        if (filled <= room).all() and serve_all <= counts.min() and counts.max() <= 1:
            return arcs[taken], False
    return None, False
