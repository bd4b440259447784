"""The paper's two algorithms as estimators."""

import dataclasses
import functools
import math
import warnings
from typing import Any

import numpy as np

from subsetsel._utils.checks import check_choice, check_count, check_positive
from subsetsel.model.problem import Problem
from subsetsel.search.base import ENDLESS
from subsetsel.search.gsemo.loop import Evolution, Settings
from subsetsel.search.gsemo.window import typical_ticks
from subsetsel.selectors.base import Selector
from subsetsel.selectors.inputs import check_evaluations
from subsetsel.selectors.runs import Result, Start

NEARLY_ALWAYS = 0.9


def default_evaluations(problem: Problem) -> int:
    n = len(problem.free)
    most = min(1e7, 1e9 / problem.work)
    wanted = 4 * math.e * problem.max_size * n * math.log(n + 1)
    return math.ceil(min(max(wanted, most / 100), most))


class GSEMOSelector(Selector):
    """GSEMO: mutate a random member of the front, and keep the child unless it is dominated.

    This is Algorithm 1 of Neumann and Witt (2023), started from the empty set. It has the results
    of :class:`HybridSelector`, but computes no bound: ``upper_bound_`` is infinite.

    Parameters
    ----------
    budget : float
        The most that a subset may cost. Leave it out only inside an adapter that supplies it.
    max_evaluations : int or "theory", optional
        Children per run, over-budget ones included. The default is ``4 e r n ln(n + 1)`` for `n`
        items of which `r` fit the budget, kept between a cap and a hundredth of it. The cap is
        ``1e9 / objective.work`` and at most ten million: 10,000 for a :class:`SetFunction`.
        With a `time_limit`, the default is to search until the time is up.
        "theory" takes Theorem 1's number if all items cost the same, and Theorem 2's otherwise.
    n_runs : int, default=1
        Independent runs, whose fronts are merged.
    n_jobs : int, optional
        How many runs go at once; -1 for one per core. It does not change the result.
    random_state : int, Generator or RandomState, optional
    time_limit : float, optional
        Seconds for all runs together, not counting compilation. Results then vary between fits.
    mutation : {"plus", "standard"}, default="plus"
        Each item flips with chance ``1/n``. "plus" redraws until at least one does.
    verbose : bool, default=False
        Show a progress bar on stderr.

    Examples
    --------
    >>> from subsetsel import Coverage
    >>> objective = Coverage([[1, 1, 0, 0], [0, 1, 1, 0], [0, 0, 1, 1]])
    >>> GSEMOSelector(2, random_state=0).fit(objective).best_subset_
    array([0, 2])
    """

    def __init__(
        self,
        budget: float | None = None,
        *,
        max_evaluations: int | str | None = None,
        n_runs: int = 1,
        n_jobs: int | None = None,
        random_state: Any = None,
        time_limit: float | None = None,
        mutation: str = "plus",
        verbose: bool = False,
    ) -> None:
        self.budget = budget
        self.max_evaluations = max_evaluations
        self.n_runs = n_runs
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.time_limit = time_limit
        self.mutation = mutation
        self.verbose = verbose

    def _plan(self, problem: Problem) -> Start:
        return functools.partial(Evolution, settings=self._settings(problem))

    def _settings(self, problem: Problem) -> Settings:
        plus = check_choice("mutation", self.mutation, ("plus", "standard")) == "plus"
        default = default_evaluations(problem) if self.time_limit is None else ENDLESS
        return Settings(check_evaluations(self.max_evaluations, problem) or default, plus)


class SWGSEMOSelector(GSEMOSelector):
    """Sliding Window GSEMO: take parents from a window of cost that slides up to the budget.

    This is Algorithm 2 of Neumann and Witt (2023). At step `t` the window holds the members with
    ``floor(c) <= cost <= ceil(c)``, where ``c = budget * t / t_max``. It starts at the cost
    that `include` and `quota` force. Under a `time_limit` it also keeps up with the clock, and
    while the clock drives it, an empty window is treated as with ``empty_window="below"``.

    It has the parameters and results of :class:`GSEMOSelector`, and three more parameters. It
    warns when the window was nearly always empty, or nearly always held the whole population.

    Parameters
    ----------
    t_max : int, optional
        The step at which the window reaches the budget; by default `max_evaluations`. Later
        parents come from the whole population.
    empty_window : {"uniform", "below"}, default="uniform"
        The parent when the window is empty: any member, as in the paper, or the best one below
        the window, which keeps a short run from falling behind for good.
    window_width : float or "auto", default=1.0
        The unit that `c` is rounded to. The paper's 1 suits items that cost about 1. For other
        costs, give the cost of a typical item, or "auto" for the median of what the affordable
        items cost. With "auto", rescaling the costs and the budget together changes nothing.

    Examples
    --------
    >>> from subsetsel import Coverage
    >>> objective = Coverage([[1, 1, 0, 0], [0, 1, 1, 0], [0, 0, 1, 1]])
    >>> SWGSEMOSelector(2, random_state=0).fit(objective).pareto_front_.values
    array([0., 2., 4.])
    """

    def __init__(
        self,
        budget: float | None = None,
        *,
        max_evaluations: int | str | None = None,
        n_runs: int = 1,
        n_jobs: int | None = None,
        random_state: Any = None,
        time_limit: float | None = None,
        mutation: str = "plus",
        verbose: bool = False,
        t_max: int | None = None,
        empty_window: str = "uniform",
        window_width: float | str = 1.0,
    ) -> None:
        super().__init__(
            budget,
            max_evaluations=max_evaluations,
            n_runs=n_runs,
            n_jobs=n_jobs,
            random_state=random_state,
            time_limit=time_limit,
            mutation=mutation,
            verbose=verbose,
        )
        self.t_max = t_max
        self.empty_window = empty_window
        self.window_width = window_width

    def _settings(self, problem: Problem) -> Settings:
        settings = super()._settings(problem)
        t_max = settings.max_evaluations if self.t_max is None else self.t_max
        return dataclasses.replace(
            settings,
            t_max=check_count("t_max", t_max, 1),
            width=self._width(),
            below=check_choice("empty_window", self.empty_window, ("uniform", "below")) == "below",
        )

    def _width(self) -> float | None:
        if not isinstance(self.window_width, str):
            return check_positive("window_width", self.window_width)
        if self.window_width != "auto":
            raise ValueError(
                f'window_width is {self.window_width!r}. Give a finite number above 0, or "auto".'
            )
        return None

    def _review(self, problem: Problem, results: list[Result]) -> None:
        slid, empty, whole = (
            sum(result.notes[name] for result in results) for name in ("slid", "empty", "whole")
        )
        if slid == 0 or len(self.pareto_front_) <= 2:
            return
        typical = np.ptp(self.pareto_front_.costs) / max(
            len(self.best_subset_) - len(problem.include), 1
        )
        width, used = f"window_width={typical:.3g}, the cost of a typical item", self._width()
        if used is None:
            used = typical_ticks(problem) / problem.cost.scale
        else:
            width += ', or window_width="auto"'
        if empty > NEARLY_ALWAYS * slid and self.empty_window == "uniform":
            trouble = f"was empty in {empty / slid:.0%} of the steps"
            repair = 'empty_window="below"' + (f", or {width}" if typical > 2 * used else "")
        elif whole > NEARLY_ALWAYS * slid:
            trouble, repair = f"held the whole population in {whole / slid:.0%} of the steps", width
        else:
            return
        warnings.warn(
            f"The sliding window {trouble}, so the search was mostly plain GSEMO. Set {repair}.",
            UserWarning,
            stacklevel=3,
        )
