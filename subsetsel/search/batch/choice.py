"""Whether a problem is searched by batches. It depends on the input alone, never on the cache."""

import math

from subsetsel._utils.protocols import follows
from subsetsel.model.abilities import HasRadii, Rater, rater_of
from subsetsel.model.problem import Problem
from subsetsel.search.hybrid import tuning


def _rater(problem: Problem) -> Rater | None:
    plain = problem.cost.prices is not None and problem.target == math.inf
    return rater_of(problem.objective) if plain else None


def is_about_a_radius(problem: Problem) -> bool:
    objective, priced = problem.objective, problem.cost.has_prices
    return priced and follows(objective, HasRadii) and objective.radius_table() is not None


def suits_greedy(problem: Problem) -> bool:
    if problem.limits is not None or not (rater := _rater(problem)):
        return False
    size, n = problem.max_size, len(problem.offered)
    if problem.traits.rates_roughly:  # Greedy then evaluates every addition.
        return size * n * problem.work * problem.objective.work_factor(size) <= 2 * tuning.WORK
    looks = min(size, tuning.LAZY_LOOKS * 3) if problem.traits.submodular else size
    work = size * 3 * tuning.CALL_WORK + looks * n * (rater.swap_work(0) + size)
    return problem.traits.batches_suffice or work <= tuning.DOUBT_WORK / 4


def plan_hybrid(
    problem: Problem, evaluations: int | None, seconds: float | None
) -> tuple[bool, bool]:
    """Return whether the hybrid starts with batches, and whether it may go on to compile."""
    if not (rater := _rater(problem)):
        return False, True
    row_work = rater.swap_work(problem.max_size) + tuning.ENTRY_WORK * problem.max_size
    sweep = len(problem.offered) * row_work
    allowance = min((seconds or math.inf) * 1e9, (evaluations or math.inf) * row_work)
    brief = allowance <= min(tuning.BATCH_SECONDS * 1e9, tuning.BRIEF_SWEEPS * sweep + 1e8)
    brief &= (
        tuning.CALLS_PER_ITEM * problem.max_size * tuning.CALL_WORK <= (seconds or math.inf) * 1e9
    )
    if brief or problem.traits.batches_suffice:
        return True, False
    return sweep <= tuning.SMALL_SWEEP, True
