"""The certificate: for every budget, a value that no affordable subset exceeds."""

from typing import Any

import numpy as np

from subsetsel.front import ParetoFront
from subsetsel.problem import Problem
from subsetsel.relaxation import Packing, Relaxation, pack

# Far more than the rounding of a sum of a million floats, and far less than anyone cares about.
SLACK = 1e-10


class Ceiling:
    """The lowest of the bounds seen so far. Budgets are in ticks, and include the forced items."""

    def __init__(self, problem: Problem) -> None:
        self.base, self.limit, self.grain = problem.base_cost, problem.cost.limit, 1
        self.overall = np.inf
        self.step = 0.0
        self._curves: list[tuple[float, Packing]] = []

    def lower(self, relaxation: Relaxation, problem: Problem, replace: bool = False) -> None:
        """Add a bound, or put it in place of the last one."""
        if replace:
            self._curves.pop()
        self.grain = problem.grain
        packing = pack(relaxation.profits, problem.prices, self.limit - self.base)
        self._curves.append((relaxation.offset, packing))
        self.step = relaxation.step or self.step

    def at(self, budgets: np.ndarray | int) -> np.ndarray:
        spendable = (np.asarray(budgets) - self.base) // self.grain * self.grain
        bounds = np.full(spendable.shape, self.overall)
        for offset, packing in self._curves:
            profit = packing.profit_within(spendable)
            bounds = np.minimum(bounds, offset + profit + SLACK * (abs(offset) + profit))
        return round_down(bounds, self.step)


def round_down(bounds: Any, step: float) -> Any:
    return np.floor(bounds / step + 1e-6) * step if step else bounds


def is_proved(value: np.ndarray | float, bound: np.ndarray | float) -> np.ndarray:
    """Whether a value meets its bound, but for the slack that the bound carries."""
    return np.asarray(value + 10 * SLACK * np.abs(np.nan_to_num(value)) >= bound)


def relative_gap(value: float, bound: float) -> float:
    if bound == np.inf:
        return np.nan
    return (bound - value) / abs(bound) if bound else (np.inf if value else 0.0)


def bound_front(front: ParetoFront, problem: Problem, ceilings: list[Ceiling]) -> np.ndarray:
    """Return a bound per point that holds for every budget to which that point is the answer."""
    following = np.rint(front.costs[1:] * problem.cost.scale).astype(np.int64)
    budgets = np.append(np.maximum(following - 1, problem.base_cost), problem.cost.limit)
    bounds = np.min([ceiling.at(budgets) for ceiling in ceilings], axis=0)
    return np.where(is_proved(front.values, bounds), front.values, bounds)
