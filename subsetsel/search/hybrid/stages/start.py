"""The first stage: greedy gives a front and a bound, and from them come the effort and ladder."""

from collections.abc import Iterator

import numpy as np

from subsetsel.search.greedy import extend
from subsetsel.search.hybrid import tuning
from subsetsel.search.hybrid.ladder import new_ladder
from subsetsel.search.hybrid.metropolis import anneal
from subsetsel.search.hybrid.run import HybridRun


def greedy_start(run: HybridRun) -> Iterator[None]:
    problem, opening, before = run.problem, run.opening, run.evaluations
    rounds = 1 if run.greedy.queue.lazy else problem.max_size
    expected = max(rounds * (len(problem.free) - (rounds - 1) / 2), 1)
    part = (1 - opening) / (1 + _default_work(run, expected) / max(expected * problem.work, 1))
    step_work = problem.work + tuning.STEP_WORK
    extend.expect(2 * expected * step_work)  # As much again goes into the items that it takes.
    for _ in run.greedy.run():
        run.opening = opening + part * min((run.evaluations - before) / expected, 1)
        yield
    if run.by_default:
        run.max_work = _default_work(run, run.evaluations - before)
    items = problem.offered
    run.done = not len(items) or run.gap(problem.start_cost, problem.cost.limit, 0.0) == 0
    if not run.done:
        spent = run.population.costs[run.best(problem.cost.limit)]
        run.ladder = new_ladder(problem, items.astype(np.uint32), int(spent))
        anneal.expect(min(run.max_work, run.max_evaluations * step_work))


def _default_work(run: HybridRun, greedy_evaluations: float) -> float:
    problem = run.problem
    most = tuning.LARGE_WORK * problem.traits.most_effort
    large = min(tuning.LARGE_SWEEPS * problem.work * len(problem.free), most)
    slow = tuning.SLOW_FACTOR * greedy_evaluations * problem.work
    return max(tuning.WORK, large if problem.compiled else 0, slow)
