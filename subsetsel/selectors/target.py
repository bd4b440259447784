"""Reading a target, and saying why one is out of reach."""

import math
import re
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np

from subsetsel.model.abilities import is_slow
from subsetsel.model.cost import Cost
from subsetsel.model.problem import Problem
from subsetsel.search.base import Clock
from subsetsel.search.greedy import Greedy

NOISE = 1e-10  # A fitted model's value may differ by so much between two ways to one subset.
FEW_TICKS = 10**6  # A price with fewer is blurred by its rounding.
ROOM = 100  # Times the cost of greedy's answer: a budget that no cheapest subset comes near.


def with_target(problem: Problem, target: Any, max_evaluations: Any) -> Problem:
    number = (
        isinstance(target, Real | Decimal)
        and not isinstance(target, bool)
        and math.isfinite(target)
    )
    match = (
        re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*%\s*", target) if isinstance(target, str) else None
    )
    if not (number or (match and Fraction(match[1]) <= 100)):
        raise ValueError(
            f'target is {target!r}. Give a finite value, or a share from "0%" to "100%".'
        )
    objective, everything = problem.objective, problem.everything
    # Refusing a target sooner is not worth a slow call over the budget, or the only one allowed.
    is_spare = max_evaluations != 1 and problem.cost.ticks(everything) <= problem.cost.limit
    asks = objective.monotone and bool(match or is_spare or not is_slow(objective))
    highest = objective(everything) if asks else math.inf
    if match:
        value = _share_of(target, Fraction(match[1]) / 100, highest)
        if not problem.precision.step and problem.compiled:
            value -= NOISE * abs(value)
    else:
        value = float(str(target) if isinstance(target, np.floating) else target)
    if value > highest:
        raise ValueError(
            f"target is {value:.15g}, but all allowed items together reach only {highest:.15g}. "
            'Ask for at most that, or for "100%".'
        )
    return replace(problem, target=value, knows_highest=asks)


def with_finer_costs(problem: Problem) -> Problem:
    """Lower the budget where prices such as 1e20 for "never" leave the others too few ticks."""
    while _has_blurred_prices(problem):
        cost, search = problem.cost, Greedy(problem, 0, Clock(None))
        for _ in search.run():
            pass
        search.finish()
        front = search.front()
        if not front.values.max(initial=-np.inf) >= problem.target:
            break
        if not 0 < (budget := ROOM * float(front.costs[-1])) < cost.budget / 2:
            break
        if cost.amounts is None:
            problem = replace(problem, cost=Cost.of_function(cost.function, budget))
        else:
            problem = replace(problem, cost=Cost.of_items(cost.amounts, budget))
    return problem


def _has_blurred_prices(problem: Problem) -> bool:
    cost = problem.cost
    if cost.moments is not None:
        steps = cost.moments.ticks_with_each(problem.include)[problem.free] - problem.base_cost
        return bool(((steps > 0) & (steps < FEW_TICKS)).any())
    if cost.prices is None:
        singles = (cost.ticks(np.union1d(problem.include, [item])) for item in problem.free)
        return any(0 < ticks - problem.base_cost < FEW_TICKS for ticks in singles)
    prices = cost.prices[problem.free]
    return cost.amounts is not None and bool(((prices > 0) & (prices < FEW_TICKS)).any())


def _share_of(text: str, share: Fraction, highest: float) -> float:
    if highest == math.inf:
        raise ValueError(
            f"target is {text!r}, but the objective is not monotone, so all items together need "
            "not be worth the most. Give the target as a value."
        )
    if highest == -math.inf or (highest < 0 and share < 1):
        raise ValueError(
            f"target is {text!r}, but all allowed items together are worth {highest:.15g}, of "
            "which a share means nothing. Give the target as a value."
        )
    return float(share * Fraction(repr(highest)))


def out_of_reach(problem: Problem, budget: Any, value: float, bound: float) -> ValueError:
    rules = [f"a budget of {budget}"] * (budget is not None) + ["the quota"] * bool(problem.limits)
    within = f" within {' and '.join(rules)}" if rules else ""
    verdict = "No subset reaches" if bound < problem.target else "No subset was found that reaches"
    proof = f", and none is worth more than {bound:.15g}" if value < bound < math.inf else ""
    return ValueError(
        f"{verdict} the target of {problem.target:.15g}{within}. The best found is worth "
        f"{value:.15g}{proof}. Lower the target, or allow more."
    )
