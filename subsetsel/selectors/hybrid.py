"""The recommended selector."""

import functools
import warnings
from typing import Any

from subsetsel._utils.parallel import Workers
from subsetsel.model.problem import Problem
from subsetsel.search.batch.choice import is_about_a_radius, plan_hybrid
from subsetsel.search.batch.search import BatchHybrid
from subsetsel.search.calls.caller import is_black_box
from subsetsel.search.calls.search import CallHybrid
from subsetsel.search.hybrid.search import Hybrid
from subsetsel.search.radius.search import RadiusSearch
from subsetsel.selectors.base import Selector
from subsetsel.selectors.greedy import source_of
from subsetsel.selectors.inputs import check_evaluations
from subsetsel.selectors.runs import Result, Start


class HybridSelector(Selector):
    """Start from greedy, improve the whole front by swaps, and bound the optimum.

    Nothing needs tuning: every scale is taken from the input. It stops early once the answer is
    proved optimal or has stopped improving, and the smaller budgets have had their turn. Where
    there are only few affordable subsets, it tries them all.

    Parameters
    ----------
    budget : float
        The most that a subset may cost. With a `target`, it may be left out.
    target : float or str, optional
        Ask for the cheapest subset that is worth this much. A share, such as "95%", is of what all
        allowed items reach together, and needs a monotone objective. The front ends there.
    max_evaluations : int, optional
        Per run, greedy's included. The default effort is counted in work, so that a seed gives
        one result: a few seconds of a compiled objective, about 12,000 evaluations of a
        :class:`SetFunction`, more for large inputs, and less once the answer stops improving.
        With a `time_limit`, the default is to search until the time is up.
    time_limit : float, optional
        Seconds for all runs together, not counting compilation. Results then vary between fits.
    n_runs : int, default=1
        Independent runs, whose fronts are merged.
    n_jobs : int, optional
        How many cores to use; -1 for all. Runs go at once, and one with cores to spare works
        out its bounds on them. A single run on a :class:`SetFunction` spreads its calls over
        joblib's workers. It does not change the result.
    random_state : int, Generator or RandomState, optional
    verbose : bool, default=False
        Show a progress bar on stderr.

    Attributes
    ----------
    best_subset_ : ndarray of int
        Sorted item indices.
    best_labels_ : ndarray
    best_value_, best_cost_ : float
    upper_bound_ : float
        No affordable subset has a higher value. Infinite where no bound is valid.
    lower_bound_ : float
        With a `target`: a cost under which no subset reaches it.
    gap_ : float
        ``1 - best_value_ / upper_bound_``: 0 if the answer is proved optimal, and NaN without a
        bound. Its sign is turned where the bound is negative. With a `target` it is
        ``1 - lower_bound_ / best_cost_``.
    pareto_front_ : ParetoFront
    runs_ : DataFrame
        A row per run: ``seed``, ``value``, ``cost``, ``front_size``, ``evaluations`` and
        ``seconds``. A run's seed, given as `random_state`, repeats that run.
    history_ : DataFrame
        A row per improvement: ``run``, ``evaluations``, ``seconds`` and ``value``. Thousands are
        thinned. :func:`plot_history` draws it.
    n_evaluations_ : int
        The total over all runs.

    Examples
    --------
    Greedy would take the first item here, and end with 5.

    >>> from subsetsel import Coverage
    >>> objective = Coverage([[1, 1, 0, 1, 1, 0], [1, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 1]])
    >>> selector = HybridSelector(2, random_state=0).fit(objective)
    >>> selector.best_subset_, selector.best_value_, selector.gap_
    (array([1, 2]), 6.0, 0.0)
    """

    _searches_by_calls = True

    def __init__(
        self,
        budget: float | None = None,
        *,
        max_evaluations: int | None = None,
        time_limit: float | None = None,
        n_runs: int = 1,
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: bool = False,
        target: float | str | None = None,
    ) -> None:
        self.budget = budget
        self.max_evaluations = max_evaluations
        self.time_limit = time_limit
        self.n_runs = n_runs
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose
        self.target = target

    def _plan(self, problem: Problem) -> Start:
        most = check_evaluations(self.max_evaluations, problem)
        if is_about_a_radius(problem):
            return functools.partial(RadiusSearch, max_evaluations=most)
        if is_black_box(problem):
            source = source_of(problem, self.n_jobs if self.n_runs == 1 else 1)
            return functools.partial(CallHybrid, max_evaluations=most, source=source)
        workers = Workers(self.n_jobs, 2, compiled=True)
        n_cores = max(workers.count // int(self.n_runs), 1) if workers.share_memory else 1
        compiled = functools.partial(Hybrid, max_evaluations=most, n_cores=n_cores)
        by_batches, may_compile = plan_hybrid(problem, most, self.time_limit)
        if not by_batches:
            return compiled
        later = compiled if may_compile else None
        return functools.partial(BatchHybrid, max_evaluations=most, compiled=later)

    def _needs_oracle(self, problem: Problem) -> bool:
        most = check_evaluations(self.max_evaluations, problem)
        return plan_hybrid(problem, most, self.time_limit)[1]

    def _proves(self) -> bool:
        return self.max_evaluations is None

    def _review(self, problem: Problem, results: list[Result]) -> None:
        if all(result.notes["waiting"] for result in results):
            warnings.warn(
                "The search ended before greedy could look at every item, so the answer may be "
                "worse than greedy's. Raise max_evaluations or time_limit.",
                UserWarning,
                stacklevel=3,
            )
