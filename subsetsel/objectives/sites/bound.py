"""Lagrangian bounds on service, improved by the volume algorithm of Barahona and Anbil (2000).

For any level per client, a subset is worth at most the sum of the levels, plus what each of its
sites' similarities exceed them by.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, sparse, special

from subsetsel._jit import kernel
from subsetsel.model.relaxation import Relaxation, pack
from subsetsel.model.subproblem import Subproblem
from subsetsel.objectives.rows import row
from subsetsel.objectives.sites.oracle import Links

MAX_FILLED = 300_000  # Entries.
ITERATIONS = 20  # Between two looks at all sites.
PLAYING, NEWCOMERS = 2, 50  # Each look brings in the best sites: for so many budgets, and so many.
# The share of a chosen site's profit that separates left from taken, and the steps at each.
BLURS = (0.04, 25), (0.015, 25), (0.005, 30)


@dataclass(frozen=True)
class Levels(Relaxation):
    """With what a subproblem's search can go on from."""

    levels: np.ndarray | None = None
    stride: float = 0.3


def relax_service(
    links: Links,
    served: Callable[[np.ndarray], np.ndarray],
    scale: float,
    grid: float,
    base: int,
    part: Subproblem,
    start: np.ndarray,
) -> Iterator[Relaxation]:
    """`served` returns each client's highest similarity to some sites, in ticks."""
    n, offered = len(part.prices), np.flatnonzero(np.isfinite(part.prices))
    floor, levels = served(part.include), served(np.union1d(part.include, start).astype(np.intp))
    reached, lengths, stride = int(levels.sum()), np.diff(links.rows.starts), Levels.stride
    if isinstance(parent := part.parent, Levels) and parent.levels is not None:
        levels, stride = np.maximum(parent.levels, floor), max(parent.stride, Levels.stride / 10)
    reached = reached if part.known == -np.inf else int(part.known * scale) + base

    table = _filled(links, len(floor))

    def assess(levels: np.ndarray, sites: np.ndarray) -> tuple[float, np.ndarray, Any, Any]:
        """Return by how much the bound for some sites is above what is reached, and its parts."""
        profits, shares, offers = np.zeros(n), np.zeros(n), np.zeros(len(floor))
        if table is None:
            excesses(links, sites, levels, profits)
        else:
            profits[sites] = np.maximum(table[sites], levels).sum(axis=1) - levels.sum()
        profit, items, taken = part.fill(profits)
        shares[items] = taken
        if table is None:
            _offers(links, items, taken, levels, offers)
        else:
            offers = taken @ (table[items] > levels)
        return float(int(levels.sum()) - reached + profit), profits, shares, offers - 1

    excess, profits, fractions, direction = assess(levels, offered)
    highest = served(np.union1d(part.include, offered))
    playing, work = np.isin(np.arange(n), start), 0.0
    while True:
        # Only sites that have come near the knapsack are in play. None leaves, or they may cycle.
        playing[pack(profits, part.prices, PLAYING * part.budget).items] = True
        playing[np.argsort(-profits, kind="stable")[:NEWCOMERS]] = True
        playing[fractions > 0] = True
        sites = offered if part.limits else offered[playing[offered]]
        shown = np.where(fractions > 0.005, fractions, 0)
        offset, work = (int(levels.sum()) - base) / scale, work + lengths[offered].sum() / 2
        yield Levels(offset, profits / scale, grid, shown, work=work, levels=levels, stride=stride)
        for _ in range(ITERATIONS):
            push = np.where(levels > floor, direction, np.maximum(direction, 0))
            step = stride * max(excess, 0) / max(float((push * push).sum()), 1e-9)
            change = np.rint(np.clip(step * push, floor - levels, highest - levels)).astype(
                np.int64
            )
            trial = np.clip(levels + change, floor, highest)
            found, _, shares, slope = assess(trial, sites)
            direction, fractions = 0.9 * direction + 0.1 * slope, 0.9 * fractions + 0.1 * shares
            stride = min(stride * 1.2, 2.0) if found < excess else stride * 0.93
            if found < excess:
                excess, levels = found, trial
        excess, profits = assess(levels, offered)[:2]
        work = ITERATIONS * (lengths[sites].sum() / 3 + 10 * (len(floor) + n) + 1e5)


def smoothed_levels(
    links: Links,
    part: Subproblem,
    floor: np.ndarray,
    levels: np.ndarray,
    unit: np.ndarray,
    is_late: Callable[[], bool],
) -> np.ndarray:
    """Return better levels, of at least `floor`. Each client's moves by about its `unit`.

    Among thousands of sites that are alike, the knapsack's choice jumps with every step, and the
    volume algorithm stalls. Here sites are taken by degrees, so that L-BFGS has a slope to follow.
    """
    sites = np.flatnonzero(np.isfinite(part.prices) & (np.diff(links.rows.starts) > 0))
    prices, profits = part.prices[sites], np.zeros(len(part.prices))
    size = max(unit.mean(), 1)
    root = np.sqrt(np.maximum(unit, 1) * size)

    def stop_if_late(steps: np.ndarray) -> None:
        if is_late():
            raise StopIteration

    def at(steps: np.ndarray) -> np.ndarray:
        return np.maximum(levels + np.rint(steps * root).astype(np.int64), floor)

    def bound(steps: np.ndarray, blur: float) -> tuple[float, np.ndarray]:
        trial, offers = at(steps), np.zeros(len(floor))
        excesses(links, sites, trial, profits)
        gains, rate = profits[sites] / blur, 0.0
        if special.expit(gains) @ prices > part.budget:
            most = (gains.max() + 1000) / prices[prices > 0].min()
            rate = optimize.brentq(
                lambda rate: special.expit(gains - rate * prices) @ prices - part.budget, 0, most
            )
        shares = special.expit(gains - rate * prices)
        taken = shares > 1e-4 * shares.mean()
        _offers(links, sites[taken], shares[taken], trial, offers)
        total = blur * (rate * part.budget + np.logaddexp(0, gains - rate * prices).sum())
        return float((trial - levels).sum() + total) / size, (1 - offers) * root / size

    for share, iterations in BLURS if len(sites) and part.budget > 0 else ():
        excesses(links, sites, levels, profits)
        profit, _, taken = part.fill(profits)
        ends = optimize.Bounds((floor - levels) / root, np.inf) if len(part.include) else None
        found = optimize.minimize(
            bound,
            np.zeros(len(floor)),
            (share * max(profit, 1) / max(taken.sum(), 1),),
            "L-BFGS-B",
            jac=True,
            bounds=ends,
            callback=stop_if_late,
            options={"maxfun": iterations, "maxiter": iterations},
        )
        levels = at(found.x)
        if is_late():
            break
    return levels


def _filled(links: Links, n_clients: int) -> np.ndarray | None:
    """Return a small table in full, for which numpy needs less time than compiling would."""
    (starts, entries), shape = links.rows, (len(links.rows.starts) - 1, n_clients)
    if shape[0] * shape[1] > MAX_FILLED:
        return None
    if len(links.ticks) == shape[0] * shape[1] and not len(entries):
        return links.ticks.reshape(shape)
    return sparse.csr_array((links.ticks, entries, starts), shape).toarray()


@kernel
def excesses(links: Links, items: np.ndarray, levels: np.ndarray, sums: np.ndarray) -> None:
    for item in items:
        sums[item] = links.excess(item, levels)


@kernel
def _offers(
    links: Links, items: np.ndarray, shares: np.ndarray, levels: np.ndarray, sums: np.ndarray
) -> None:
    """Add up, per client, the shares of the items that exceed its level."""
    for index in range(len(items)):
        for position in row(links.rows, items[index]):
            client = links.other_end(items[index], position)
            sums[client] += shares[index] * (links.ticks[position] > levels[client])
