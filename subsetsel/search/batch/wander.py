"""A walk from one local optimum to the next, among the items that a relaxation favours."""

from collections.abc import Iterator

import numpy as np

from subsetsel.model.relaxation import Relaxation
from subsetsel.search.batch.climbing import descend, grow, kick
from subsetsel.search.batch.greedy import BatchGreedy
from subsetsel.search.hybrid import tuning


def wander(
    run: BatchGreedy, budget: int, root: Relaxation, rng: np.random.Generator
) -> Iterator[object]:
    """Kick a few items and climb, and go on from there unless that has lost much."""
    problem, here = run.problem, run.here
    here.jump_to_best(budget)
    began, size, offered = here.work, problem.max_size, here.offered
    ratios = root.profits[offered] / np.maximum(here.prices[offered], 1)
    core = offered[
        np.argsort(-ratios, kind="stable")[: max(tuning.WANDER_CORE * size, tuning.CORE_EXTRA)]
    ]
    core = np.union1d(core, np.intersect1d(offered, here.subset))
    if root.fractions is not None:
        core = np.union1d(core, offered[root.fractions[offered] > 0])
    (least, most), checks = tuning.WANDER_WORK, here.checks
    here.checks = min(checks, tuning.WANDER_CHECKS)
    for _ in range(tuning.WANDER_STEPS * size * len(core)):
        best, bound = here.passed.values[here.passed.rank(budget)], float(run.bounds.at(budget))
        share = min((bound - best) / (tuning.WANDER_GAP * abs(best) or 1.0), 1.0)
        if run.is_closed(budget) or here.work - began > max(least, most * share * share):
            break
        before, dropped = (
            (here.subset, here.value),
            kick(here, int(rng.integers(2, 4)), budget, rng, core),
        )
        others = np.setdiff1d(core, dropped)
        yield from grow(here, others, budget, run.gains, run.patience)
        yield from descend(here, others, budget, rng)
        yield from descend(here, core, budget, rng)
        heat = tuning.WANDER_HEAT * share * tuning.WANDER_GAP * abs(best)
        if here.value < before[1] - heat * rng.exponential():
            here.jump(*before)
    here.checks = checks
    here.jump_to_best(budget)
    yield from descend(here, offered, budget, rng)
