"""The evaluation budgets and guarantees of Neumann and Witt (2023), and what they depend on."""

import math
from typing import Any

import numpy as np

from subsetsel._utils.checks import check_amounts, check_count, check_positive

__all__ = [
    "general_evaluations",
    "general_guarantee",
    "minimum_marginal_gain",
    "submodularity_ratio",
    "uniform_evaluations",
]

MAX_EXACT_ITEMS = 16


def uniform_evaluations(n: int, r: int) -> int:
    """Return ``ceil(4 e r n ln n)``, the ``t_max`` of Theorem 1.

    With it, SW-GSEMO reaches ``1 - 1/e`` of the best choice of `r` among `n` items with high
    probability, if the objective is monotone and submodular.

    Examples
    --------
    >>> uniform_evaluations(100, 5)
    25037
    """
    n, r = check_count("n", n, 1), check_count("r", r, 0)
    return math.ceil(4 * math.e * r * n * math.log(n))


def general_evaluations(n: int, budget: float, delta: float) -> int:
    """Return ``ceil(2 e n (B / delta) ln(n + B / delta))``, the ``t_max`` of Theorem 2.

    `delta` is the cost's :func:`minimum_marginal_gain`. The theorem assumes whole-number costs.
    This is the formula that it states; the last step of its proof needs ``ln(n B / delta)``.
    """
    n = check_count("n", n, 1)
    steps = check_positive("budget", budget) / check_positive("delta", delta) if budget else 0
    return math.ceil(2 * math.e * n * steps * math.log(n + steps))


def general_guarantee(alpha: float) -> float:
    """Return ``alpha / 2 * (1 - exp(-alpha))``, the share of the optimum that Theorem 2 promises.

    `alpha` is the objective's :func:`submodularity_ratio`. For a cost that is not a sum, the
    optimum meant is that of a slightly different budget, as in the paper.
    """
    if not 0 <= alpha <= 1:
        raise ValueError(f"alpha is {alpha!r}. Give a submodularity ratio, from 0 to 1.")
    return alpha / 2 * (1 - math.exp(-alpha))


def minimum_marginal_gain(cost: Any, n_items: int | None = None) -> float:
    """Return the least that adding an item to any subset adds to the cost (Definition 4).

    Parameters
    ----------
    cost : array-like, Objective or callable
        A cost per item, or a function of a subset of at most 16 items.
    n_items : int, optional
        Needed for a plain callable.
    """
    if not callable(cost):
        amounts = np.asarray(cost)
        return float(check_amounts("cost", amounts, np.arange(amounts.size), "item").min())
    values = _all_values(cost, n_items)
    return min(float(np.diff(values, axis=item).min()) for item in range(values.ndim))


def submodularity_ratio(objective: Any, n_items: int | None = None) -> float:
    """Return the least ratio of an item's gain at a subset to its gain at a superset.

    It is 1 for a submodular function. Definition 3 of the paper prints a gain of the cost as the
    divisor; this is the usual ratio, with gains of the objective on both sides.

    Parameters
    ----------
    objective : Objective or callable
        A monotone function of a subset of at most 16 items.
    n_items : int, optional
        Needed for a plain callable.

    Examples
    --------
    >>> submodularity_ratio(lambda subset: len(subset) ** 2, n_items=3)
    0.2
    """
    values = _all_values(objective, n_items)
    noise, ratio = 1e-10 * np.abs(values).max(), 1.0
    for item in range(values.ndim):
        lowest = gains = np.diff(values, axis=item)
        if gains.min() < -noise:
            raise ValueError(f"Adding item {item} can lower the objective. Give a monotone one.")
        for other in range(values.ndim):
            lowest = np.minimum.accumulate(lowest, axis=other)
        grown = gains > lowest + noise
        ratio = float(np.min(lowest[grown] / gains[grown], initial=ratio))
    return max(ratio, 0.0)


def _all_values(function: Any, n_items: int | None) -> np.ndarray:
    """Return every subset's value, in an array with an axis per item."""
    n = check_count("n_items", getattr(function, "n_items", n_items), 1)
    if n > MAX_EXACT_ITEMS:
        raise ValueError(
            f"There are {n} items, but every subset is tried, so the limit is {MAX_EXACT_ITEMS}. "
            "Use a smaller instance."
        )
    return np.reshape([float(function(np.flatnonzero(x))) for x in np.ndindex((2,) * n)], (2,) * n)
