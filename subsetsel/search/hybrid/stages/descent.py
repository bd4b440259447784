"""A stage for short runs: quick, cold walks from greedy's answer, before any relaxation.

Where a relaxation reads a whole table of distances, a short run would end inside the first one.
"""

import math
from collections.abc import Iterator

from subsetsel.search.hybrid import tuning
from subsetsel.search.hybrid.annealing import walk_between
from subsetsel.search.hybrid.run import HybridRun


def descend_first(run: HybridRun) -> Iterator[None]:
    problem, top = run.problem, run.ladder[0]
    if not problem.compiled or problem.cover is not None:
        return
    walks = [(sweeps, tuning.DESCENT_SHARE, 1.0) for sweeps in tuning.DESCENT_SWEEPS]
    count = len(top.candidates)
    brief = run.max_evaluations - run.evaluations <= tuning.BRIEF_SWEEPS * count
    if brief and count * problem.work >= tuning.BRIEF_WORK:
        walks = [(tuning.BRIEF_SWEEPS, *walk) for walk in tuning.BRIEF_WALKS]
    elif run.clock.limit == math.inf:
        return
    for walk in walks:
        if run.top_gap() > 0:
            top.rounded = run.best_items(top.budget)
            yield from walk_between(run, top, top, *walk)
    top.rounded = None
