"""Solving an objective's relaxation at one budget, and branching to tighten what it proves."""

import heapq
import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from subsetsel.model.abilities import relaxations
from subsetsel.model.objective import Searchable
from subsetsel.model.relaxation import Relaxation, pack
from subsetsel.model.subproblem import Subproblem
from subsetsel.search.bounds.upper_bounds import is_proved, round_down

FINE = 10_000  # Steps of a grid within a tolerance.


class Solution(NamedTuple):
    best: Relaxation  # The tightest so far.
    bound: float  # What it proves.
    rate: float  # What a tick of budget is worth in it.
    profits: np.ndarray  # Its profits, less the charges for places in a quota.
    latest: Relaxation


def solve(
    objective: Searchable, part: Subproblem, start: np.ndarray, value: float, tolerance: float
) -> Iterator[Solution]:
    """Yield after each relaxation, until the bound is within `tolerance` or down to `value`."""
    solution = None
    start = start[part.prices[start] <= part.budget]
    for latest in relaxations(objective, part, start):
        folded = part.fold(latest)
        packing = pack(folded.profits, part.prices, part.budget)
        bound = float(packing.bound(folded.offset, part.budget))
        if solution is None or bound < solution.bound:
            solution = Solution(latest, bound, packing.rate, folded.profits, latest)
        yield solution._replace(latest=latest)
        solved = abs(solution.bound - latest.attained) <= tolerance
        # Where no grid of values can turn a small gap into a proof, it is small enough.
        solved |= max(solution.bound - value, FINE * latest.step) <= tolerance
        if solved or round_down(solution.bound, latest.step) < value + latest.step / 2:
            return


def branch(
    objective: Searchable,
    whole: Subproblem,
    bound: float,
    root: Relaxation,
    value: float,
    step: float,
    tolerance: float,
) -> Iterator[tuple[float, float]]:
    """Keep splitting the subproblem with the highest bound. Yield the bound on `whole`, and work.

    Few items are split where a budget holds few, and there this closes most of the gap.
    """
    order = itertools.count()
    leaves: list[tuple[float, int, Subproblem, Any]] = [
        (-bound, next(order), replace(whole, known=value), root)
    ]
    while leaves and not is_proved(value, -leaves[0][0], step):
        negated, _, part, relaxation = heapq.heappop(leaves)
        if (fractions := relaxation.fractions) is None:
            return
        doubt = np.minimum(fractions, 1 - fractions) * np.where(
            part.prices <= part.budget, part.prices, 0
        )
        if doubt.max() <= 0:
            return
        for half in part.halves(int(doubt.argmax()), relaxation):
            for solution in itertools.islice(
                solve(objective, half, np.flatnonzero(fractions > 0.5), value, tolerance), 5
            ):
                yield -negated, solution.latest.work
            proved = min(-negated, float(round_down(solution.bound, step)))
            heapq.heappush(leaves, (-proved, next(order), half, solution.latest))
        if leaves:
            yield -leaves[0][0], 0.0
