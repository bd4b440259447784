"""A stage that tightens the bound at the full budget, where that is needed and likely to work."""

from collections.abc import Iterator

from subsetsel.search.bounds.branching import branch
from subsetsel.search.hybrid import tuning
from subsetsel.search.hybrid.run import HybridRun


def branch_at_the_top(run: HybridRun) -> Iterator[None]:
    run.aim()
    problem, top, (least, most) = run.problem, run.ladder[0], tuning.BRANCH_GAPS
    if top.latest is None or not least < run.gap(top.budget) < most:
        return
    bound, value = float(run.bounds.at(top.budget)), run.best_value(top.budget)
    enough, whole = run.work + tuning.BRANCH_WORK, problem.within(top.budget)
    margins = run.bounds.step, tuning.BRANCH_TOLERANCE * float(run.scale(bound, top.budget))
    for lower, work in branch(problem.objective, whole, bound, top.latest, value, *margins):
        run.bounds.cap(top.budget, lower)
        run.work += round(work) + tuning.RELAXATION_WORK * problem.n_items + tuning.SUBPROBLEM_WORK
        yield
        if run.work > enough:
            break
