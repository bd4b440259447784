"""Asking the objective for relaxations at a rung: a tighter bound, and which items matter."""

import itertools
import math
from collections.abc import Iterator

from subsetsel.search.bounds.branching import solve
from subsetsel.search.hybrid import tuning
from subsetsel.search.hybrid.ladder import Rung
from subsetsel.search.hybrid.run import HybridRun
from subsetsel.search.state.walk import go_to, listed


def relax(run: HybridRun, rung: Rung) -> Iterator[None]:
    problem = run.problem
    if rung.relaxed or problem.cost.prices is None or run.gap(rung.budget) == 0:
        return
    rung.relaxed = True
    go_to(run.walk, run.population, run.best(rung.budget))
    top = rung is run.ladder[0]
    tolerance, rounds, share = tuning.TOP_RELAXATION if top else tuning.LOWER_RELAXATION
    part, enough, solution = problem.within(rung.budget), run.work + share * run.max_work, None
    tolerance *= float(run.scale(run.value(), rung.budget))
    solutions = solve(problem.objective, part, listed(run.walk.held), run.value(), tolerance)
    for number, solution in enumerate(itertools.islice(solutions, rounds + 1)):
        if solution.best is solution.latest:
            run.bounds.lower(solution.best, problem, rung.budget, replace=number > 0)
        run.work += round(solution.latest.work) + tuning.RELAXATION_WORK * problem.n_items
        yield
        if run.work > enough:
            break
    if solution and solution.latest.fractions is not None:
        rung.guide(part, solution.profits, solution.latest.fractions, solution.rate)
        if top and solution.latest.attained > -math.inf:
            rung.fractions = solution.latest.fractions
