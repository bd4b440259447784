"""What all selectors share: `fit`, and the results that it publishes."""

import inspect
import math
import warnings
from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from subsetsel._utils.checks import check_count, check_positive
from subsetsel._utils.protocols import follows
from subsetsel._utils.storage import stamp, unstamp
from subsetsel.model.facts import Advises, RulesOut
from subsetsel.model.front import chain_of, describe, front_until, merge_fronts
from subsetsel.model.problem import Problem
from subsetsel.objectives.set_function import as_one_function, with_caches
from subsetsel.objectives.sums import leaves
from subsetsel.search.bounds.upper_bounds import bound_front, least_cost, relative_gap
from subsetsel.search.calls.caller import is_black_box
from subsetsel.selectors.inputs import check_evaluations, make_problem, make_seeds
from subsetsel.selectors.report import lines_of, report, summary_of
from subsetsel.selectors.runs import Result, Runs, Start
from subsetsel.selectors.stand_in import Searches, with_clients_in_reach
from subsetsel.selectors.target import out_of_reach, with_finer_costs, with_target

TABLES = {"runs_": "_runs", "history_": "_history"}  # Frames, and where their columns are kept.
HISTORY = {"run": np.int64, "evaluations": np.int64, "seconds": np.float64, "value": np.float64}


class StoredEstimator(BaseEstimator):
    """An estimator whose pickles carry a format version."""

    def __getstate__(self) -> dict[str, Any]:
        state = stamp(super().__getstate__())
        for public, private in TABLES.items():
            columns = state.pop(private, None)
            if public in state:  # Plain lists open under any version of pandas.
                state[public] = state[public].to_dict("list")
            elif columns is not None:
                state[public] = columns
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A parameter that is newer than the pickle gets its default.
        parameters = inspect.signature(type(self)).parameters.values()
        defaults = {
            each.name: each.default for each in parameters if each.default is not each.empty
        }
        state = defaults | unstamp(state)
        for public, private in TABLES.items():
            if public in state:
                state[private] = state.pop(public)
        super().__setstate__(state)


class Selector(StoredEstimator, ABC):
    """Base of the estimators that maximise an objective within a budget."""

    budget: Any
    # The values for a selector that does not take these as parameters.
    target: Any = None
    n_runs: int = 1
    n_jobs: int | None = None
    random_state: Any = 0
    time_limit: float | None = None
    verbose: bool | int = False
    max_evaluations: Any = None
    _searches_by_calls = False  # Whether a black box gets a search of its own.

    def fit(
        self,
        objective: Any,
        cost: Any = None,
        *,
        include: Any = None,
        exclude: Any = None,
        warm_start: Any = None,
        quota: Any = None,
    ) -> Self:
        """Search for the best subset within the budget, and within every smaller one.

        On Ctrl-C, or if a call of the objective fails, the results so far are published first.

        Parameters
        ----------
        objective : Objective
            What to maximise.
        cost : array-like, Series, dict, callable or Objective, optional
            By default each item costs 1. An array gives a cost per item. A Series or dict is
            matched to ``objective.labels`` by label. A callable or an Objective is a function of
            a subset that never falls when an item is added.
        include, exclude : list of labels or indices, or boolean mask, optional
            Items that every subset must hold, or must not. Included items count in cost and
            value. If the objective has integer labels, integers are read as labels, and
            ``objective.labels[indices]`` names items by index. Otherwise integers are indices.
        warm_start : ParetoFront, subset or list of subsets, optional
            Where to continue from; subsets hold item indices, as ``best_subset_`` does. Each is
            valued afresh, after `include` and `exclude` are applied to it. The front is at least
            as good as all of them that fit the budget, and the others are passed over.
        quota : Quota, optional
            How many items of each group every subset must hold, and may.

        Returns
        -------
        self
        """
        budget = math.inf if self.budget is None and self.target is not None else self.budget
        problem = make_problem(objective, budget, cost, include, exclude, warm_start, quota)
        strict = [term for _, term in leaves(objective) if follows(term, RulesOut)]
        for term in strict:
            term.check_problem(problem)
        problem = replace(problem, objective=with_caches(objective))
        if by_calls := self._searches_by_calls and is_black_box(problem):
            problem = problem if self.max_evaluations == 1 else with_clients_in_reach(problem)
            problem = replace(problem, objective=as_one_function(problem.objective))
        if self.target is not None:
            problem = with_target(problem, self.target, self.max_evaluations)
            if not (by_calls and self.max_evaluations):  # It takes a greedy run of its own.
                problem = with_finer_costs(problem)
        limit = None if self.time_limit is None else check_positive("time_limit", self.time_limit)
        seeds = make_seeds(self.random_state, check_count("n_runs", self.n_runs, 1))
        searches = Searches(
            problem,
            limit,
            needs_oracle=self._needs_oracle(problem),
            proves=self._proves(),
            max_evaluations=check_evaluations(self.max_evaluations, problem),
        )
        start, verbose = self._plan(searches.problem), bool(self.verbose)
        try:
            searches.execute(
                lambda each, left: Runs(start, each, seeds, self.n_jobs, left, verbose)
            )
        except BaseException:
            if any(len(result.front) for result in searches.results):
                self._publish(searches)
            raise
        self._check_target(searches)
        if not any(len(result.front) for result in searches.results):
            faults = (term.fault_of(searches.results[0].favourite) for term in strict)
            advice = " ".join(filter(None, faults)) or _advice(problem, None)
            raise ValueError(
                "The objective is -inf for every affordable subset that was tried. "
                + (advice or "Use include to start from a subset with a value.")
            )
        self._publish(searches)
        self._review(searches.problem, searches.results)
        if problem.target == math.inf and (advice := _advice(problem, self.best_subset_)):
            warnings.warn(advice, UserWarning, stacklevel=2)
        return self

    @cached_property
    def runs_(self) -> pd.DataFrame:
        """A row per run. It is built on first use, since that takes as long as a small search."""
        if not hasattr(self, "_runs"):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute 'runs_'")
        return pd.DataFrame(self._runs)

    @cached_property
    def history_(self) -> pd.DataFrame:
        """A row per improvement of a run's best value, and at most 2,000 per run.

        ``run`` is the row of ``runs_``; ``evaluations`` and ``seconds`` are what that run had spent
        when it reached ``value``. It is empty for a selector that was stored without one.
        """
        if not hasattr(self, "_runs"):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute 'history_'")
        columns = getattr(self, "_history", {})
        return pd.DataFrame(
            {name: np.array(columns.get(name, []), dtype=kind) for name, kind in HISTORY.items()}
        )

    def summary(self) -> str:
        """Return the report that the command line prints, for ``print(selector.summary())``."""
        check_is_fitted(self, "pareto_front_")
        method = type(self).__name__.removesuffix("Selector").lower().replace("swg", "sw-g")
        known = {"n_items": len(chain_of(self.pareto_front_)[2]), "value": "value"}
        lines = lines_of(summary_of(method, self), getattr(self, "_facts", known))
        return report(lines).replace("(--json lists all)", "(see best_labels_)")

    @abstractmethod
    def _plan(self, problem: Problem) -> Start:
        """Check the selector's own parameters, and return how to start a run."""

    def _needs_oracle(self, problem: Problem) -> bool:
        return True

    def _proves(self) -> bool:
        """Whether a bound is worth some seconds of its own."""
        return False

    def _review(self, problem: Problem, results: list[Result]) -> None:
        """Warn about runs that went badly."""

    def _check_target(self, searches: Searches) -> None:
        problem = searches.problem
        best = max(result.front.values.max(initial=-math.inf) for result in searches.results)
        if best < problem.target < math.inf:
            bound = min(float(each.at(problem.cost.limit)) for each in searches.bounds())
            raise out_of_reach(problem, self.budget, best, bound + 2 * problem.precision.error)

    def _publish(self, searches: Searches) -> None:
        problem, bounds = searches.problem, searches.bounds()
        results = [result for result in searches.results if len(result.front)]
        front = front_until(merge_fronts([result.front for result in results]), problem.target)
        front.upper_bounds = bound_front(front, problem, bounds)
        self._facts = searches.facts
        describe(front, value_name=self._facts["value"])
        self.pareto_front_, best = front, front[-1]
        self.upper_bound_ = best.upper_bound
        self.gap_ = relative_gap(best.value, best.upper_bound)
        self.__dict__.pop("lower_bound_", None)
        if problem.target < math.inf:
            self.lower_bound_ = least_cost(
                problem, bounds, best.cost if best.value >= problem.target else math.inf
            )
            gap = 1 - self.lower_bound_ / best.cost if best.cost else 0.0
            self.gap_ = gap if best.value >= problem.target else math.nan
        self.best_subset_, self.best_labels_ = best.subset, best.labels
        self.best_value_, self.best_cost_ = best.value, best.cost
        self.n_evaluations_ = sum(result.evaluations for result in results)
        self.__dict__.pop("runs_", None)
        self._runs = {
            "seed": [result.seed for result in results],
            "value": [float(result.front.values[-1]) for result in results],
            "cost": [float(result.front.costs[-1]) for result in results],
            "front_size": [len(result.front) for result in results],
            "evaluations": [result.evaluations for result in results],
            "seconds": [result.seconds for result in results],
        }
        self.__dict__.pop("history_", None)
        parts = [result.improvements() for result in results]
        runs = np.repeat(np.arange(len(parts)), list(map(len, parts)))
        columns = zip(HISTORY.items(), (runs, *np.concatenate(parts).T), strict=True)
        self._history = {name: column.astype(kind).tolist() for (name, kind), column in columns}


def _advice(problem: Problem, subset: np.ndarray | None) -> str | None:
    if not follows(problem.objective, Advises):
        return None
    others = problem.offered if subset is None else problem.additions(subset)
    return problem.objective.advice_on(subset, others)
