"""Running every selector on every problem, many times."""

import hashlib
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from tqdm import tqdm

from subsetsel._utils.checks import check_count
from subsetsel._utils.parallel import Workers
from subsetsel.selectors.inputs import make_problem, make_seeds

RESULTS = ("seed", "value", "cost", "front_size", "n_evaluations", "seconds")


@dataclass(frozen=True)
class Instance:
    """A problem for an experiment.

    Parameters
    ----------
    objective : Objective
    budget : float, optional
        By default, each selector's own.
    cost, include, exclude : optional
        As for a selector's ``fit``.
    draw_cost : callable, optional
        Instead of `cost`: ``draw_cost(rng, n_items)`` returns fresh costs for each run, which
        all selectors share.
    """

    objective: Any
    budget: float | None = None
    cost: Any = None
    _: KW_ONLY
    draw_cost: Callable[[np.random.Generator, int], Any] | None = None
    include: Any = None
    exclude: Any = None

    def __post_init__(self) -> None:
        if self.cost is not None and self.draw_cost is not None:
            raise ValueError("cost and draw_cost are both given. Give one of them.")


@dataclass(frozen=True)
class Trial:
    """One run. Its seeds come from its names, so it is the same in whatever company it runs."""

    problem: Any
    selector: Any
    run: int
    prototype: Any
    root_seed: int

    def _seed(self, *names: Any) -> int:
        text = "\n".join(map(str, (self.root_seed, self.problem, self.run, *names)))
        return int.from_bytes(hashlib.sha256(text.encode()).digest()[:4])

    def budget(self, instance: Instance) -> Any:
        return self.prototype.budget if instance.budget is None else instance.budget

    def cost(self, instance: Instance) -> Any:
        if instance.draw_cost is None:
            return instance.cost
        return instance.draw_cost(np.random.default_rng(self._seed()), instance.objective.n_items)

    def fit(self, instance: Instance) -> Any:
        selector = clone(self.prototype).set_params(budget=self.budget(instance))
        if "random_state" in selector.get_params():
            selector.set_params(random_state=self._seed(self.selector))
        forced = {"include": instance.include, "exclude": instance.exclude}
        return selector.fit(instance.objective, self.cost(instance), **forced)


def _row(instance: Instance, index: int, trial: Trial) -> tuple[int, dict[str, Any]]:
    fitted = trial.fit(instance)
    found = fitted.best_value_, fitted.best_cost_, len(fitted.pareto_front_), fitted.n_evaluations_
    results = int(fitted.runs_.seed[0]), *found, float(fitted.runs_.seconds.sum())
    return index, dict(zip(RESULTS, results, strict=True))


def run_trials(
    instances: dict[Any, Instance], trials: Sequence[Trial], n_jobs: int | None
) -> Iterator[tuple[Trial, dict[str, Any]]]:
    """Check every problem, then yield each trial with its results as it finishes."""
    compiled = True
    for trial in {trial.problem: trial for trial in trials}.values():
        given = instances[trial.problem]
        rules = trial.budget(given), trial.cost(given), given.include, given.exclude
        compiled &= make_problem(given.objective, *rules).compiled
    calls = ((trial.problem, index, trial) for index, trial in enumerate(trials))
    for index, row in Workers(n_jobs, len(trials), compiled=compiled).map(_row, instances, calls):
        yield trials[index], row


def run_experiment(
    problems: Mapping[Any, Any],
    selectors: Mapping[Any, Any],
    n_runs: int = 30,
    *,
    random_state: Any = 0,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> pd.DataFrame:
    """Fit every selector to every problem `n_runs` times, and return a row per run.

    A run's seeds depend only on `random_state`, its number, and the names of its problem and its
    selector. Adding to an experiment therefore changes none of its other rows, and nor does
    `n_jobs` or joblib's backend.

    Parameters
    ----------
    problems : dict of name to Instance or Objective
    selectors : dict of name to selector
    n_runs : int, default=30
    random_state : int, Generator or RandomState, default=0
    n_jobs : int, optional
    verbose : bool, default=False
        Show a progress bar on stderr.

    Returns
    -------
    DataFrame
        With the columns ``problem``, ``selector``, ``run``, ``seed``, ``value``, ``cost``,
        ``front_size``, ``n_evaluations`` and ``seconds``.
    """
    for name, given in (("problems", problems), ("selectors", selectors)):
        if not isinstance(given, Mapping) or not given:
            raise ValueError(f"{name} is {given!r}. Give a dict with at least one name as a key.")
    instances = {k: v if isinstance(v, Instance) else Instance(v) for k, v in problems.items()}
    runs, (seed,) = range(check_count("n_runs", n_runs, 1)), make_seeds(random_state, 1)
    names = list(itertools.product(problems, selectors, runs))
    trials = [Trial(problem, name, run, selectors[name], seed) for problem, name, run in names]
    finished = tqdm(run_trials(instances, trials, n_jobs), total=len(trials), disable=not verbose)
    rows = {(trial.problem, trial.selector, trial.run): row for trial, row in finished}
    keys = ("problem", "selector", "run")
    return pd.DataFrame([dict(zip(keys, name, strict=True)) | rows[name] for name in names])
