"""Any Python function as an objective."""

from collections.abc import Callable
from typing import Any

import numpy as np

from subsetsel.model.objective import traits_of
from subsetsel.objectives.base import Objective


class SetFunction(Objective):
    """An objective given by a Python function of an array of item indices.

    Parameters
    ----------
    func : callable
        Takes a sorted array of indices, which may be empty, and returns a number. Values may be
        negative, and need not grow with the subset. ``-inf`` rules a subset out, and NaN is an
        error. Answers are remembered, so the same subset must always give the same value.
    n_items : int
    labels : array-like of shape (n_items,), optional
    monotone, submodular : bool, default=False
        What you know about `func`; see :class:`Objective`. They are trusted, not checked.

    Examples
    --------
    >>> objective = SetFunction(lambda subset: -abs(subset.sum() - 7), n_items=5)
    >>> objective([1, 4])
    -2.0
    """

    def __init__(
        self,
        func: Callable[[np.ndarray], float],
        n_items: int,
        *,
        labels: Any = None,
        monotone: bool = False,
        submodular: bool = False,
    ) -> None:
        if not callable(func):
            raise TypeError(f"func is {func!r}. Give a function of an array of item indices.")
        super().__init__(n_items, labels)
        self._func = func
        self.monotone, self.submodular = bool(monotone), bool(submodular)

    def evaluate(self, subset: np.ndarray) -> float:
        return self._func(subset)


def plain_function(objective: Any) -> Callable[[np.ndarray], float]:
    """Return the least that a worker needs for a value: a bare function saves it our imports."""
    is_bare = type(objective).evaluate is SetFunction.evaluate
    return vars(objective)["_func"] if is_bare else objective.evaluate


def answered_by(objective: Any, func: Callable[[np.ndarray], float]) -> Objective:
    """Return an objective that is like the given one, and gets its values from `func`."""
    like = SetFunction(func, objective.n_items, labels=objective.labels)
    like.monotone, like.submodular = objective.monotone, objective.submodular
    like.traits = traits_of(objective)
    return like
