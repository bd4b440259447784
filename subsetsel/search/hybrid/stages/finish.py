"""A stage for fits with a time limit: once the bound has fixed most items, HiGHS does the rest."""

from collections.abc import Iterator

import numpy as np

from subsetsel.model.relaxation import pack
from subsetsel.search.bounds.exact import most_covered
from subsetsel.search.bounds.upper_bounds import round_down
from subsetsel.search.cover.table import Table
from subsetsel.search.hybrid import tuning
from subsetsel.search.hybrid.covering import offer, part_of_the_rest, reduced, seconds_until
from subsetsel.search.hybrid.run import HybridRun


def finish_exactly(run: HybridRun) -> Iterator[None]:
    problem, top, until = run.problem, run.ladder[0], part_of_the_rest(run, tuning.HIGHS_SHARE)
    cover, relaxation = problem.cover, top.relaxation
    if cover is None or relaxation is None or seconds_until(run, until) <= 0 or run.top_gap() == 0:
        return
    # Only a subset that is worth more than `short` is of interest.
    value, budget = float(run.best_value(top.budget)), top.budget - problem.base_cost
    short = value if problem.target == np.inf else max(value, np.nextafter(problem.enough, -np.inf))
    wanted = short if problem.target < np.inf else value + 0.99 * run.bounds.step
    rate = pack(relaxation.profits, problem.prices, budget).rate
    offered = problem.prices <= budget
    surplus = np.where(
        offered, relaxation.profits - rate * np.where(offered, problem.prices, 0), -np.inf
    )
    terms = np.array([relaxation.offset, rate * budget, surplus[surplus > 0].sum(), -wanted])
    slack = terms.sum() + 1e-9 * np.abs(terms).sum()  # Far more than these sums can lose.
    table = Table.of(problem, cover)
    if 2 * np.count_nonzero(np.abs(surplus[table.items]) <= slack) > len(table.items):
        until = part_of_the_rest(run, tuning.HIGHS_TRIAL)
    table = table.fixing(surplus[table.items] > slack, surplus[table.items] >= -slack)
    if table.matrix.nnz > 10 * tuning.HIGHS_ENTRIES:
        return
    table = yield from reduced(run, table, full=False)
    room, seconds = top.budget - table.spent, seconds_until(run, until)
    if room < 0 or not len(table.items):
        if room >= 0:
            offer(run, table, table.items < 0)
        _cap(run, short, table.covered / cover.scale if room >= 0 else -np.inf)
        return
    if table.matrix.nnz > tuning.HIGHS_ENTRIES or seconds <= 0:
        return
    start = np.isin(table.items, run.best_items(top.budget))
    for outcome in most_covered(table, room, start & (table.prices[start].sum() <= room), seconds):
        if outcome is not None:
            bound = (table.covered + outcome.bound) / cover.scale
            _cap(run, short, float(round_down(bound * (1 + 1e-15), run.bounds.step)))
            if outcome.chosen is not None:
                offer(run, table, outcome.chosen)
        yield


def _cap(run: HybridRun, outside: float, inside: float) -> None:
    """A subset is either one of the table's, or was fixed away as worth at most `outside`."""
    run.bounds.cap(run.ladder[0].budget, max(outside, inside))
