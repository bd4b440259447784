"""A stage for answers that cover nearly everything, where annealing stalls: weigh the elements."""

import math
from collections.abc import Iterator

import numpy as np

from subsetsel.search.cover.table import Table
from subsetsel.search.cover.weighting import new_weighting
from subsetsel.search.hybrid import tuning
from subsetsel.search.hybrid.covering import part_of_the_rest, reduced, weigh_until
from subsetsel.search.hybrid.run import HybridRun


def cover_nearly_all(run: HybridRun) -> Iterator[None]:
    problem, top = run.problem, run.ladder[0]
    if problem.cover is None or run.top_gap() <= tuning.GOOD_ENOUGH:
        return
    if run.best_value(top.budget) < tuning.NEARLY_ALL * problem.highest:
        return
    until, best = part_of_the_rest(run, tuning.NEAR_COVER_SHARE), run.best_items(top.budget)
    table = Table.of(problem, problem.cover)
    core = table.keeping(np.isin(table.items, np.append(top.candidates, best)))
    core = yield from reduced(run, core, full=False)
    if not len(core.weights):
        return
    scale, total = problem.cover.scale, int(core.weights.sum())
    needed = (
        math.ceil(problem.enough * scale) - core.covered if problem.enough < math.inf else total
    )
    penalties = np.ceil(core.weights * (tuning.PENALTY / core.weights.mean()))
    raises = np.ceil(tuning.RAISE * penalties)
    search = new_weighting(core, penalties, raises, top.budget - core.spent, min(needed, total), 0)
    patience = tuning.PATIENCE_PER_ENTRY * core.matrix.nnz
    yield from weigh_until(run, core, search, np.isin(core.items, best), until, patience)
