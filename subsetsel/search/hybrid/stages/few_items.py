"""A stage for covers by few items, where the bound is too weak to guide annealing: tabu search."""

import math
from collections.abc import Iterator

from subsetsel.model.abilities import HasCover
from subsetsel.search.cover.tabu import RETURNS, STEP, WORK, new_tabu, swap
from subsetsel.search.hybrid import tuning
from subsetsel.search.hybrid.covering import part_of_the_rest
from subsetsel.search.hybrid.run import HybridRun


def swap_with_tabu(run: HybridRun) -> Iterator[None]:
    problem, top, objective = run.problem, run.ladder[0], run.problem.objective
    if not (problem.compiled and isinstance(objective, HasCover)) or run.top_gap() == 0:
        return
    cover, best, items = objective.cover_table(), run.best_items(top.budget), problem.offered
    if cover is None or not 1 < len(best) <= tuning.FEW_ITEMS:
        return
    seats = run.walk.capacity
    step_work = len(best) * len(items) + 4 * len(cover.entries) * problem.work / len(cover.weights)
    if max(step_work, seats * problem.n_items / 10) > tuning.FEW_STEP_WORK:
        return
    if run.max_evaluations - run.evaluations < tuning.FEW_LEAST_STEPS * len(items):
        return
    until, slope = part_of_the_rest(run, tuning.FEW_SHARE), run.best_value(top.budget) * cover.scale
    run.move_to(best[:0])
    tabu = new_tabu(cover, run.walk, items, top.budget, float(slope) / max(top.budget, 1))
    swap.expect(run.max_work / 2)
    answer, found_at = (top.budget, run.best_value(top.budget)), 0
    patience = tuning.FEW_PATIENCE * len(items)
    while run.share < until and tabu.tally[STEP] < found_at + patience and run.top_gap() > 0:
        # Chunks are fixed numbers of steps, so that their ends do not show in the result.
        left = min(tuning.FEW_CHUNK, (run.max_evaluations - run.evaluations) // len(items))
        if not left:
            return
        tabu = tabu._replace(budget=top.budget)
        while left:
            run.make_room()
            steps = int(swap(run.walk, run.population, tabu, best, run.rng, left))
            run.evaluations += steps * len(items)
            best, left = best[:0], left - steps
        run.make_room()
        run.work, tabu.tally[WORK] = run.work + int(tabu.tally[WORK]), 0
        run.note_answer()
        if answer != (answer := (top.budget, run.best_value(top.budget))):
            found_at = tabu.tally[STEP]
        yield
    run.is_confirmed = problem.target == math.inf and tabu.tally[RETURNS] >= tuning.FEW_RETURNS
