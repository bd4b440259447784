"""A stage for time limits: quick, cold walks from greedy's answer, before any relaxation.

Where a relaxation reads a whole table of distances, a short limit would end inside the first one.
"""

import math
from collections.abc import Iterator

from subsetsel.search.hybrid import tuning
from subsetsel.search.hybrid.annealing import walk_between
from subsetsel.search.hybrid.run import HybridRun


def descend_first(run: HybridRun) -> Iterator[None]:
    if run.clock.limit == math.inf or not run.problem.compiled or run.problem.cover is not None:
        return
    top = run.ladder[0]
    for sweeps in tuning.DESCENT_SWEEPS:
        if run.top_gap() > 0:
            top.rounded = run.best_items(top.budget)
            yield from walk_between(run, top, top, sweeps, tuning.DESCENT_SHARE)
    top.rounded = None
