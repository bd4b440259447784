"""An objective that is searched in another's place, because it is quicker or counts more finely.

A stand-in may overrate a subset, and never underrates one, so its bounds hold for the true values.
"""

from collections.abc import Callable, Iterator
from typing import Protocol, runtime_checkable

import numpy as np

from subsetsel.model.objective import Searchable
from subsetsel.model.problem import Problem
from subsetsel.model.relaxation import Relaxation
from subsetsel.model.subproblem import Subproblem


@runtime_checkable
class HasStandIn(Protocol):
    def stand_in(self, problem: Problem) -> Searchable:
        """Return what to search first. It may be the objective itself."""


@runtime_checkable
class StandIn(Protocol):
    bounds_hold: bool  # False if it leaves items out, and so can underrate after all.

    def true_values(self, offsets: np.ndarray, flips: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Correct the oracle's values for a chain of subsets, where it overrates."""

    def misleads(self, subset: np.ndarray, *, at_any_price: bool) -> bool:
        """Whether it overrates the subset by enough to search again, and a wider one can help."""

    def widened(self, subset: np.ndarray, *, at_any_price: bool) -> Searchable:
        """Return the stand-in for the next search, after this subset has misled the last."""


@runtime_checkable
class BoundsAtTheEnd(Protocol):
    def closing_bounds(
        self, part: Subproblem, subset: np.ndarray, is_late: Callable[[], bool]
    ) -> Iterator[Relaxation | None]:
        """Yield None while at work, and then a relaxation that holds for all items."""
