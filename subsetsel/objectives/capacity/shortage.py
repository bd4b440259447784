"""Errors that say how much room is lacking, where every client must be served."""

import math

import numpy as np

from subsetsel.model.problem import Problem
from subsetsel.model.relaxation import Relaxation, pack
from subsetsel.objectives.capacity.flow import totals
from subsetsel.objectives.capacity.network import Network


def check_room(network: Network, sites: np.ndarray, which: str, way_out: str) -> None:
    """Raise unless these sites together can serve everyone."""
    if (room := sum(network.room[sites].tolist())) < network.total:
        raise ValueError(f"{which} have room for {_against(network, room, '')} {way_out}")
    if network.is_partial and (lacking := lack_of(network, sites)):
        raise ValueError(
            f"{which} have enough room, but not within reach of the clients who need it: "
            f"{lacking:,.10g} is lacking. {way_out}"
        )


def check_affordable_room(network: Network, problem: Problem) -> None:
    """Raise if not even parts of sites could buy enough room."""
    if not problem.cost.has_prices:
        return
    part, room = problem.within(problem.cost.limit), network.room
    forced = sum(room[problem.include].tolist())
    folded = part.fold(Relaxation(0.0, room.astype(np.float64)))
    budget = part.budget // problem.grain * problem.grain
    most = float(pack(folded.profits, part.prices, budget).bound(folded.offset, budget))
    largest = np.sort(room[problem.offered])[::-1][: problem.max_size]
    if (most := forced + min(math.floor(most), sum(largest.tolist()))) < network.total:
        rules = "the budget and the quota allow" if problem.limits else "the budget can buy"
        is_exact = not problem.limits and len(np.unique(part.prices[problem.offered])) <= 1
        raise ValueError(
            f"The sites that {rules} have room for at most "
            f"{_against(network, most, '' if is_exact else 'at least ')} "
            "Raise the budget or the capacity."
        )


def lack_of(network: Network, subset: np.ndarray) -> float:
    return int(totals(network.flow(subset), 1.0)[1]) / network.scale


def _against(network: Network, room: int, hedge: str) -> str:
    has, needs, lacks = (x / network.scale for x in (room, network.total, network.total - room))
    return f"{has:,.10g}, but the clients weigh {needs:,.10g}: {hedge}{lacks:,.10g} is lacking."
