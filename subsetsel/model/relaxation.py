"""A linear upper bound on an objective."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Relaxation:
    """A promise that ``value(subset) <= offset + profits[subset].sum()``.

    :meth:`Objective.relax` yields these. The promise is for every subset that holds all of
    `include`, whatever it costs, and the profits of those items belong in `offset`. It must hold
    for the floats as given, so round sums up. The search makes it a bound for each budget.

    Parameters
    ----------
    offset : float
    profits : ndarray of shape (n_items,)
    step : float, default=0
        If not 0, every value is a whole multiple of it. Bounds are then rounded down to one,
        which is what lets them prove an answer optimal.
    fractions : ndarray of shape (n_items,), optional
        How much of each item a good fractional solution takes. It guides the search, and
        tells it where to branch.
    attained : float, optional
        That solution's value, below which no relaxation can get. With it the search can tell
        when to stop asking.
    work : float, default=0
        Roughly how many array entries were read since the relaxation before.
    """

    offset: float
    profits: np.ndarray
    step: float = 0.0
    fractions: np.ndarray | None = None
    attained: float = -np.inf
    work: float = 0.0


class LocalRelaxation(Relaxation):
    """One that holds only for the subsets within the budget that it was asked for."""
