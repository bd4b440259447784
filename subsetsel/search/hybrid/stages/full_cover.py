"""A stage for a target that takes every element: reduce, bound, and weigh elements on a core."""

import itertools
import math
from collections.abc import Generator, Iterator

import numpy as np

from subsetsel.search.bounds.exact import cheapest_cover
from subsetsel.search.cover.duals import (
    Duals,
    best_per_element,
    cheapest_per_element,
    improve_duals,
)
from subsetsel.search.cover.table import Table, needed_ticks
from subsetsel.search.cover.weighting import new_weighting
from subsetsel.search.hybrid import tuning
from subsetsel.search.hybrid.covering import (
    offer,
    part_of_the_rest,
    reduced,
    seconds_until,
    weigh_until,
)
from subsetsel.search.hybrid.run import HybridRun


def cover_it_all(run: HybridRun) -> Iterator[None]:
    problem = run.problem
    if problem.target == math.inf or problem.cover is None or run.top_gap() == 0:
        return
    table = Table.of(problem, problem.cover)
    if not len(table.weights) or table.total - int(table.weights.min()) >= needed_ticks(
        problem, problem.cover
    ):
        return
    until = part_of_the_rest(run, tuning.FULL_COVER_SHARE)
    table = yield from reduced(run, table, full=True)
    if not len(table.weights):
        offer(run, table, table.items < 0)
        _prove(run, table, 0)
        return
    duals = yield from _bound(run, table, part_of_the_rest(run, tuning.DUALS_SHARE))
    for number in itertools.count():
        if run.share >= until or run.top_gap() == 0:
            break
        yield from _weigh(run, table, duals, number, until)
        run.evaluations += run.evaluations < run.max_evaluations  # Even a round without a step.
        yield
        if number == tuning.ROUNDS_BEFORE_HIGHS:
            yield from _finish(run, table, duals, part_of_the_rest(run, tuning.HIGHS_SHARE))


def _room(run: HybridRun, table: Table) -> int:
    """Return the most that the table's items may cost in a better cover."""
    run.aim()
    return run.ladder[0].budget - table.spent


def _prove(run: HybridRun, table: Table, bound: float) -> None:
    """Note that the table's items cost at least `bound` in any cover."""
    problem = run.problem
    if bound > -math.inf and (budget := table.spent + math.ceil(bound) - 1) >= problem.base_cost:
        short = problem.target - 3 * problem.precision.error
        run.bounds.cap(min(budget, problem.cost.limit), np.nextafter(short, -np.inf))


def _bound(run: HybridRun, table: Table, until: float) -> Generator[None, None, Duals]:
    for duals in itertools.islice(improve_duals(table), tuning.DUAL_ROUNDS):
        run.work += duals.work
        yield
        if run.share > until or duals.attained - duals.bound < tuning.DUAL_GAP * duals.attained:
            break
    _prove(run, table, duals.bound)
    return duals


def _weigh(run: HybridRun, table: Table, duals: Duals, number: int, until: float) -> Iterator[None]:
    """Search one core. The rounds take turns with its size, and grow more patient."""
    turn, place = divmod(number, len(tuning.CORE_SIZES))
    room = _room(run, table)
    hopeful = duals.reduced <= room - duals.bound
    best = np.isin(table.items, run.best_items(run.problem.cost.limit if number else 0))
    near = best_per_element(table, duals.reduced, tuning.CORE_SIZES[place]) & hopeful
    kept = near | best_per_element(table, duals.reduced, 1) | (duals.fractions > 0) | best
    kept |= len(kept) <= tuning.CORE_SIZES[0] * len(table.weights)
    core, ones = table.keeping(kept), np.ones(len(table.weights))
    total = int(core.weights.sum())
    search = new_weighting(core, ones, ones, room, total, total)
    start = _complete(core, duals.fractions[kept])
    patience = tuning.PATIENCE_PER_ENTRY * core.matrix.nnz * 2**turn
    run.work += 30 * table.matrix.nnz
    yield from weigh_until(run, core, search, start, until, patience, math.ceil(duals.bound))


def _complete(table: Table, fractions: np.ndarray) -> np.ndarray:
    """Round fractions to a cover: each element that is left gets its item with the largest."""
    chosen = fractions > 0.5
    chosen[cheapest_per_element(table, -fractions)[~table.reached_by(chosen)]] = True
    return chosen


def _finish(run: HybridRun, table: Table, duals: Duals, until: float) -> Iterator[None]:
    """Hand HiGHS the items that a better cover can hold."""
    room = _room(run, table)
    best = np.isin(table.items, run.best_items(room + table.spent + run.problem.grain))
    kept = (
        best
        | best_per_element(table, duals.reduced, 1)
        | (duals.reduced <= (room + 1) * (1 + 1e-12) - duals.bound)
    )
    core, seconds = table.keeping(kept), seconds_until(run, until)
    if seconds <= 0 or core.matrix.nnz > tuning.HIGHS_ENTRIES or run.top_gap() == 0:
        return
    for outcome in cheapest_cover(core, best[kept], seconds):
        if outcome is not None:
            _prove(run, core, min(outcome.bound, room + 1))
            if outcome.chosen is not None:
                offer(run, core, outcome.chosen)
        yield
