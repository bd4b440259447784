"""Lagrangian bounds on service, improved by the volume algorithm of Barahona and Anbil (2000).

For any level per client, a subset is worth at most the sum of the levels, plus what each of its
sites' similarities exceed them by.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from subsetsel._jit import kernel
from subsetsel.model.relaxation import Relaxation
from subsetsel.model.subproblem import Subproblem
from subsetsel.objectives.distances.oracle import Links
from subsetsel.objectives.rows import row

ITERATIONS = 10  # Between two relaxations.


def relax_service(
    links: Links,
    served: Callable[[np.ndarray], np.ndarray],
    scale: float,
    part: Subproblem,
    start: np.ndarray,
) -> Iterator[Relaxation]:
    """`served` returns each client's highest similarity to some sites, in ticks."""
    n, offered = len(part.prices), np.flatnonzero(np.isfinite(part.prices))
    floor, levels = served(part.include), served(np.union1d(part.include, start).astype(np.intp))
    reached, lengths = float(levels.sum()), np.diff(links.rows.starts)

    def assess(levels: np.ndarray) -> tuple[float, np.ndarray, Any, Any]:
        profits, shares, offers = np.zeros(n), np.zeros(n), np.zeros(len(floor))
        _excesses(links, offered, levels, profits)
        profit, items, taken = part.fill(profits)
        shares[items] = taken
        _offers(links, items, taken, levels, offers)
        return float(levels.sum() + profit), profits, shares, offers - 1

    bound, profits, fractions, direction = assess(levels)
    effort = lengths[offered].sum() / 3 + 10 * (len(floor) + n) + 1e5
    stride, work, highest = 0.3, effort, served(np.union1d(part.include, offered))
    while True:
        yield Relaxation(levels.sum() / scale, profits / scale, 1 / scale, fractions, work=work)
        for _ in range(ITERATIONS):
            push = np.where(levels > floor, direction, np.maximum(direction, 0))
            step = stride * (bound - reached) / max(push @ push, 1e-9)
            change = np.clip(step * push, floor - levels, highest - levels).astype(np.int64)
            trial = np.clip(levels + change, floor, highest)
            found, trial_profits, shares, slope = assess(trial)
            direction, fractions = 0.9 * direction + 0.1 * slope, 0.9 * fractions + 0.1 * shares
            stride = min(stride * 1.2, 2.0) if found < bound else stride * 0.93
            if found < bound:
                bound, levels, profits = found, trial, trial_profits
        fractions = np.where(fractions > 0.005, fractions, 0)
        work = ITERATIONS * effort


@kernel
def _excesses(links: Links, items: np.ndarray, levels: np.ndarray, sums: np.ndarray) -> None:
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
