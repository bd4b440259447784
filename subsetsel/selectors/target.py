"""Reading a target, and saying why one is out of reach."""

import math
import re
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np

from subsetsel.model.problem import Problem

NOISE = 1e-10  # A fitted model's value may differ by so much between two ways to one subset.


def with_target(problem: Problem, target: Any) -> Problem:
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
    objective, everything = problem.objective, np.sort(np.append(problem.include, problem.free))
    highest = objective(everything) if objective.monotone else math.inf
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
    return replace(problem, target=value)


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
