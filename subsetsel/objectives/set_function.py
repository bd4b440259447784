"""Any Python function as an objective."""

from collections.abc import Callable
from typing import Any

import numpy as np

from subsetsel._utils.calls import Cached
from subsetsel.model.abilities import is_slow
from subsetsel.model.objective import traits_of
from subsetsel.model.ticks import Precision
from subsetsel.objectives.base import Objective
from subsetsel.objectives.sums import Combination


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


def with_caches(objective: Any) -> Any:
    """Return the objective for one fit, in which no slow term is called twice for a subset."""
    if not is_slow(objective):
        return objective
    if isinstance(objective, Combination):
        terms = [(factor, with_caches(term)) for factor, term in objective.terms]
        return terms[0][1] + terms[1][1] if terms[1:] else terms[0][0] * terms[0][1]
    twin = object.__new__(type(objective))
    # A bare function saves a worker our imports.
    is_bare = type(objective).evaluate is SetFunction.evaluate
    vars(twin).update(
        vars(objective), evaluate=Cached(objective._func if is_bare else objective.evaluate)
    )
    if type(objective).check_search is not Objective.check_search:
        twin.check_search = objective.check_search
    return twin


def as_one_function(objective: Any) -> Any:
    """Return a sum as a plain function, whose values are the true ones and need no surrogate."""
    if not isinstance(objective, Combination):
        return objective
    whole: Any = answered_by(objective, objective.evaluate)  # type: ignore[attr-defined]
    precision = Precision(noise=whole.traits.precision.noise + whole.traits.precision.error)
    whole.traits = whole.traits._replace(precision=precision, worst=-np.inf)
    whole.check_search, whole.advice_on = objective.check_search, objective.advice_on
    return whole


def answered_by(objective: Any, func: Callable[[np.ndarray], float]) -> Objective:
    """Return an objective that is like the given one, and gets its values from `func`."""
    like = SetFunction(func, objective.n_items, labels=objective.labels)
    like.monotone, like.submodular = objective.monotone, objective.submodular
    like.traits = traits_of(objective)
    return like
