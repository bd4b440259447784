"""A stage for problems with few affordable subsets: try them all."""

import math
from collections.abc import Iterator

import numpy as np

from subsetsel.search.base import Pace
from subsetsel.search.bounds.enumeration import count_subsets, enumerate_subsets
from subsetsel.search.bounds.pruning import explore, new_tree
from subsetsel.search.hybrid import tuning
from subsetsel.search.hybrid.relax import relax
from subsetsel.search.hybrid.run import HybridRun
from subsetsel.search.state.population import members


def enumerate_if_small(run: HybridRun) -> Iterator[None]:
    problem, top = run.problem, run.ladder[0]
    items = top.candidates.astype(np.intp)
    size = problem.max_size + len(problem.include)
    step_work = (problem.work + tuning.STEP_WORK) * problem.objective.work_factor(size)
    few = max(tuning.ENUMERATION_WORK / step_work, tuning.ENUMERATION_STEPS)
    if _is_worth_pruning(run, len(items)):
        yield from _prune(run, items)
        if run.done:
            return
    count = count_subsets(len(items), problem.max_size, min(run.steps_left(step_work), few))
    if count == math.inf:
        return
    run.done = True
    if _is_unbounded(run):
        yield from relax(run, top)
    run.move_to(np.empty(0, dtype=np.intp))
    path = np.zeros(problem.max_size, dtype=np.int64)
    per_step = (1 - run.opening) / max(count, 1)
    enumerate_subsets.expect(count * step_work)
    while path[0] >= 0:
        steps = int(enumerate_subsets(run.walk, run.population, items, path, run.pace.begin()))
        run.pace.end(steps)
        run.evaluations += steps
        run.opening = min(run.opening + steps * per_step, 1.0)
        run.make_room()
        # An objective without any bound may be noisy, so no proof is claimed for it.
        if path[0] < 0 and not _is_unbounded(run):
            _settle(run)
        yield


def _is_worth_pruning(run: HybridRun, n_items: int) -> bool:
    problem, objective = run.problem, run.problem.objective
    return (
        run.by_default
        and problem.compiled
        and bool(objective.monotone and objective.submodular)
        and problem.cost.has_prices
        and problem.limits is None
        and n_items * problem.work <= tuning.PRUNING_SIZE
        and count_subsets(n_items, problem.max_size, tuning.ENUMERATION_STEPS) == math.inf
    )


def _prune(run: HybridRun, items: np.ndarray) -> Iterator[None]:
    """Prove the front with few evaluations, or give up and leave it to the other stages."""
    run.move_to(np.empty(0, dtype=np.intp))
    tree, pace, left = (
        new_tree(run.problem, items),
        Pace(run.clock, run.problem),
        tuning.PRUNING_STEPS,
    )
    while left and not run.done:
        steps = int(explore(run.walk, run.population, tree, min(pace.begin(), left)))
        pace.end(steps)
        left -= steps
        run.evaluations += steps
        run.make_room()
        if tree.counts[0] < 0:
            run.done, run.opening = True, 1.0
            _settle(run)
        yield


def _settle(run: HybridRun) -> None:
    nodes = members(run.population)
    run.bounds.settle(run.population.costs[nodes], run.population.values[nodes])


def _is_unbounded(run: HybridRun) -> bool:
    return bool(run.bounds.at(run.problem.cost.limit) == math.inf)
