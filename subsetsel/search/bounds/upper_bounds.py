"""For every budget, a value that no affordable subset exceeds.

Sums of floats are rounded up, so a bound alone never meets a value. A proof takes a grid on which
all values lie, a bound that is itself the value of a subset, or a search of all subsets.
"""

import bisect
import warnings
from typing import Any, NamedTuple

import numpy as np

from subsetsel.model.front import ParetoFront
from subsetsel.model.problem import Problem
from subsetsel.model.relaxation import LocalRelaxation, Packing, Relaxation, pack
from subsetsel.model.ticks import EPSILON

MAX_STEPS = 1e14  # Floats cannot count more steps of a grid without slipping by one.


class LinearBound(NamedTuple):
    offset: float
    packing: Packing
    whole: bool  # Whether the linear function is a whole number for every subset.
    step: float
    grain: int
    reach: int  # The highest budget that it holds for.
    most: float = np.inf  # The most that the packing's prices add up to within that budget.


def linear_bound(relaxation: Relaxation, problem: Problem, budget: int) -> LinearBound:
    """Return what a relaxation proves for each budget. Under a quota it is tightest at this one."""
    part = problem.within(budget)
    folded = part.fold(relaxation)
    whole = not problem.precision.step and are_whole(
        np.append(relaxation.profits, relaxation.offset)
    )
    if problem.cost.moments is not None:  # Each budget has prices of its own.
        packing = pack(folded.profits, part.prices, part.budget)
        return LinearBound(folded.offset, packing, whole, relaxation.step, 1, budget, part.budget)
    packing = pack(folded.profits, problem.prices, problem.spendable)
    reach = budget if isinstance(relaxation, LocalRelaxation) else problem.cost.limit
    return LinearBound(folded.offset, packing, whole, relaxation.step, problem.grain, reach)


class UpperBounds:
    """The lowest of the bounds seen so far. Budgets are in ticks, and include the forced items."""

    def __init__(self, problem: Problem) -> None:
        self.base, self.grain = problem.base_cost, 1
        self.overall = np.inf
        self.limit = problem.cost.limit  # Up to which the search looks.
        self._caps: dict[int, float] = {}
        self.step = problem.precision.step
        self._linear: list[LinearBound] = []
        self._exact: tuple[np.ndarray, np.ndarray] | None = None

    def lower(self, bound: LinearBound, replace: bool = False) -> None:
        """Add a bound, or put it in place of the last one."""
        if replace:
            self._linear.pop()
        self._linear.append(bound)
        self.grain, self.step = bound.grain, max(bound.step, self.step)

    def cap(self, budget: int, bound: float) -> None:
        """Add a bound for one budget, and so for all smaller ones."""
        self._caps[budget] = min(bound, self._caps.get(budget, np.inf))

    def note_ceilings(self, problem: Problem) -> None:
        """Add the bounds that take no search."""
        if problem.may_saturate:
            self.overall = problem.highest
        elif problem.traits.sign < 0:
            self.overall = 0.0

    def settle(self, costs: np.ndarray, values: np.ndarray, margin: float = 0.0) -> None:
        """Take the true front, after every affordable subset has been rated to within `margin`."""
        self._exact = costs, round_down(values + margin, self.step) if margin else values

    def at(self, budgets: np.ndarray | int) -> np.ndarray:
        budgets = np.asarray(budgets)
        if self._exact is not None:
            costs, values = self._exact
            exact = values[np.searchsorted(costs, budgets, side="right") - 1]
            return np.where(budgets <= self.limit, exact, self.overall)
        spendable = (budgets - self.base) // self.grain * self.grain
        bounds = np.full(spendable.shape, np.inf)
        for each in self._linear:
            spent = spendable if each.most == np.inf else np.minimum(spendable, each.most)
            own = round_down(each.packing.bound(each.offset, spent), each.whole)
            bounds = np.minimum(bounds, np.where(budgets <= each.reach, own, np.inf))
        bounds = np.minimum(round_down(bounds, self.step), self.overall)
        for budget, cap in self._caps.items():
            bounds = np.where(spendable <= budget - self.base, np.minimum(bounds, cap), bounds)
        return bounds


def are_whole(numbers: Any) -> bool:
    return bool(np.all(numbers == np.rint(numbers)))


def round_down(bounds: Any, step: float) -> Any:
    """Return the highest multiples of `step` within the bounds, as floats that are no lower."""
    if not step:
        return bounds
    steps = bounds / step
    lowered = np.floor(steps + 4 * EPSILON * np.abs(steps)) * step
    if step % 1 or np.any(np.abs(lowered) > 2**53):  # The product may have been rounded down.
        lowered = lowered + 4 * EPSILON * np.abs(lowered)
    return np.where(np.abs(steps) < MAX_STEPS, np.minimum(lowered, bounds), bounds)


def is_proved(value: Any, bound: Any, step: float) -> Any:
    """Whether a value is its bound, or the same multiple of `step`."""
    with np.errstate(invalid="ignore"):
        on_grid = (np.abs(bound - value) < step / 2) & (np.abs(bound) < MAX_STEPS * step)
    return (value == bound) | on_grid


def relative_gap(value: float, bound: float) -> float:
    if bound == np.inf:
        return np.nan
    return (bound - value) / abs(bound) if bound else (np.inf if value else 0.0)


def least_ticks(problem: Problem, found: list[UpperBounds]) -> int:
    """Return the lowest budget at which the bounds leave room for the target."""
    _, sharp, error, _ = problem.precision

    def has_room(budget: int) -> bool:
        bound = min(float(each.at(budget)) for each in found)
        return bound + 2 * error * (abs(bound) < sharp + error) >= problem.target

    # Under a cost function, the start is only a cheap subset.
    low = problem.start_cost if problem.cost.has_prices else problem.base_cost
    return low + bisect.bisect_left(range(low, problem.cost.limit + 1), True, key=has_room)


def least_cost(problem: Problem, found: list[UpperBounds], best: float) -> float:
    """Return a cost under which no subset reaches the target. One that does costs `best`."""
    cost, ticks = problem.cost, least_ticks(problem, found)
    bound = float(cost.in_units(np.array(ticks)))
    if cost.excess or cost.amounts is not None:
        bound = max((ticks - cost.excess) / cost.scale * (1 - 4 * EPSILON), 0.0)
    if bound > best:
        warnings.warn(
            f"The lower bound rose above a cost that was found ({bound:.17g} over {best:.17g}), so "
            "it is given as 0. The objective's monotone, submodular or relax promises too much.",
            RuntimeWarning,
            stacklevel=4,
        )
        return 0.0
    return bound


def bound_front(front: ParetoFront, problem: Problem, found: list[UpperBounds]) -> np.ndarray:
    """Return a bound per point that holds for every budget to which that point is the answer."""
    budgets = np.maximum(
        problem.cost.ticks_until_next(front.costs, to_limit=problem.target == np.inf),
        problem.start_cost,
    )
    bounds = np.min([each.at(budgets) for each in found], axis=0)
    _, sharp, error, _ = problem.precision
    coarse = np.abs(bounds) < sharp + error
    bounds = np.where(coarse, bounds + 2 * error, bounds)
    if problem.traits.sign < 0:  # This holds for the true values, and so needs no margin.
        bounds = np.where((bounds < np.inf) | (front.values == 0), np.minimum(bounds, 0.0), bounds)
    step = max(each.step for each in found)
    bounds = np.where(is_proved(front.values, bounds, step) & ~coarse, front.values, bounds)
    if (wrong := bounds < front.values).any():
        warnings.warn(
            f"A bound fell below a value that was found ({bounds[wrong][0]:.17g} under "
            f"{front.values[wrong][0]:.17g}), so no bounds are given. The objective's monotone, "
            "submodular or relax promises too much; check_objective can test the first two.",
            RuntimeWarning,
            stacklevel=4,
        )
        return np.full(len(front), np.inf)
    return bounds
