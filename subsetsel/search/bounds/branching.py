"""Solving an objective's relaxation at one budget, and branching to tighten what it proves."""

import heapq
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from subsetsel.model.relaxation import Relaxation, pack
from subsetsel.search.bounds.upper_bounds import is_proved, round_down


@dataclass(frozen=True)
class Subproblem:
    """The subsets that hold `include`, and other items whose `prices` fit `budget`."""

    objective: Any
    include: np.ndarray
    prices: np.ndarray
    budget: float

    def halves(self, item: int) -> tuple["Subproblem", "Subproblem"]:
        """Split it into the subsets without the item and those with it."""
        prices = self.prices.copy()
        prices[item] = np.inf
        # A price of more ticks than a float has digits may have been rounded up.
        rest = self.budget - math.ceil(np.nextafter(self.prices[item], 0))
        return (
            Subproblem(self.objective, self.include, prices, self.budget),
            Subproblem(self.objective, np.append(self.include, item), prices, rest),
        )


class Solution(NamedTuple):
    best: Relaxation  # The tightest so far.
    bound: float  # What it proves.
    rate: float  # What a tick of budget is worth in it.
    latest: Relaxation


def solve(
    part: Subproblem, start: np.ndarray, value: float, tolerance: float
) -> Iterator[Solution]:
    """Yield after each relaxation, until the bound is within `tolerance` or down to `value`."""
    solution = None
    start = start[part.prices[start] <= part.budget]
    for latest in part.objective.relax(part.include, part.prices, part.budget, start):
        packing = pack(latest.profits, part.prices, part.budget)
        bound = float(packing.bound(latest.offset, part.budget))
        if solution is None or bound < solution.bound:
            solution = Solution(latest, bound, packing.rate, latest)
        yield solution._replace(latest=latest)
        solved = abs(solution.bound - latest.attained) <= tolerance
        if solved or round_down(solution.bound, latest.step) < value + latest.step / 2:
            return


def branch(
    whole: Subproblem,
    bound: float,
    fractions: np.ndarray,
    value: float,
    step: float,
    tolerance: float,
) -> Iterator[tuple[float, float]]:
    """Keep splitting the part with the highest bound. Yield the bound on `whole`, and work done.

    Few items are split where a budget holds few, and there this closes most of the gap.
    """
    order = itertools.count()
    leaves: list[tuple[float, int, Subproblem, Any]] = [(-bound, next(order), whole, fractions)]
    while not is_proved(value, -leaves[0][0], step):
        negated, _, part, fractions = heapq.heappop(leaves)
        doubt = np.minimum(fractions, 1 - fractions) * np.where(
            part.prices <= part.budget, part.prices, 0
        )
        if doubt.max() <= 0:
            return
        for half in part.halves(int(doubt.argmax())):
            for solution in itertools.islice(
                solve(half, np.flatnonzero(fractions > 0.5), value, tolerance), 5
            ):
                yield -negated, solution.latest.work
            proved = min(-negated, float(round_down(solution.bound, step)))
            heapq.heappush(leaves, (-proved, next(order), half, solution.latest.fractions))
        yield -leaves[0][0], 0.0
