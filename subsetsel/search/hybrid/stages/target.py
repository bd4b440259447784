"""A stage for fits with a target: from here on, nothing dearer than greedy's answer matters."""

from collections.abc import Iterator

import numpy as np

from subsetsel.search.hybrid.ladder import new_ladder
from subsetsel.search.hybrid.run import HybridRun
from subsetsel.search.state.population import cheapest_worth, cost_at, drop_beyond, members


def narrow_to_the_target(run: HybridRun) -> Iterator[None]:
    if cheapest_worth(run.population, run.problem.enough) is None:
        return
    drop_beyond(run.population, run.problem.enough)
    if run.problem.compiled:
        run.drop_idle()
        drop_beyond(run.population, run.problem.enough)
    spent = int(cost_at(run.population, len(members(run.population)) - 1))
    problem = run.problem = run.problem.narrowed(
        spent + 2 * run.problem.cost.excess + spent // 2**50
    )
    run.bounds.limit = problem.cost.limit
    items = problem.offered
    run.done = not len(items)
    if not run.done:
        run.ladder = new_ladder(problem, items.astype(np.uint32), spent)
    yield
