"""Greedy as an estimator."""

import functools
from typing import Any

from subsetsel.model.problem import Problem
from subsetsel.objectives.base import checked_value
from subsetsel.objectives.set_function import answered_by
from subsetsel.search.batch.choice import is_about_a_radius, suits_greedy
from subsetsel.search.batch.greedy import BatchGreedy
from subsetsel.search.calls.caller import Source, is_black_box
from subsetsel.search.calls.greedy import CallGreedy
from subsetsel.search.greedy import Greedy
from subsetsel.search.radius.farthest import FarthestFirst
from subsetsel.selectors.base import Selector
from subsetsel.selectors.runs import Start


class GreedySelector(Selector):
    """Keep adding the affordable item with the highest gain per cost, while there is a gain.

    The front holds the prefixes of that order. If the best affordable single item beats the last
    of them, it is the answer. Ties go to the lower index. Stale gains are reused (lazy greedy) only
    if the objective says that it is submodular and the costs are per item.
    On :class:`PCenter` it keeps taking the site nearest to the client who is worst off.

    It has the results of :class:`HybridSelector`, with the looser bound from marginal gains.

    Parameters
    ----------
    budget : float
        The most that a subset may cost. With a `target`, it may be left out.
    target : float or str, optional
        As for :class:`HybridSelector`. Greedy stops there, and drops what it can do without.
    verbose : bool, default=False
        Show a progress bar on stderr.
    n_jobs : int, optional
        How many of joblib's workers call a :class:`SetFunction`; -1 for one per core. It does not
        change the result. For lazy greedy they make some calls that it then does not need.

    Examples
    --------
    >>> from subsetsel import Coverage
    >>> objective = Coverage([[1, 1, 1, 0], [0, 1, 1, 0], [0, 0, 0, 1]])
    >>> GreedySelector(2).fit(objective).best_subset_
    array([0, 2])
    """

    _searches_by_calls = True

    def __init__(
        self,
        budget: float | None = None,
        *,
        verbose: bool = False,
        target: float | str | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.budget = budget
        self.verbose = verbose
        self.target = target
        self.n_jobs = n_jobs

    def _plan(self, problem: Problem) -> Start:
        if is_about_a_radius(problem):
            return FarthestFirst
        if is_black_box(problem):
            like = functools.partial(answered_by, problem.objective)
            return functools.partial(CallGreedy, source=source_of(problem, self.n_jobs), like=like)
        return BatchGreedy if suits_greedy(problem) else Greedy


def source_of(problem: Problem, n_jobs: int | None) -> Source:
    """An objective that judges its own calls after a search has to see them, so it stays here."""
    objective: Any = problem.objective
    travels = "check_search" not in vars(objective)
    checked = functools.partial(checked_value, objective)
    return Source(objective.evaluate, checked, n_jobs if travels else 1)
