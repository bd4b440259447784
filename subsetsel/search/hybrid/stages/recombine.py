"""A stage for covers with a time limit: HiGHS puts together the best parts of several walks.

Far-apart parts of a cover hardly affect each other, and one walk is rarely lucky in all of them.
"""

from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from subsetsel.search.bounds.exact import most_covered
from subsetsel.search.cover.table import Table
from subsetsel.search.hybrid import tuning
from subsetsel.search.hybrid.annealing import walk_between
from subsetsel.search.hybrid.covering import offer, part_of_the_rest, reduced, seconds_until
from subsetsel.search.hybrid.ladder import Rung
from subsetsel.search.hybrid.run import HybridRun
from subsetsel.search.state.walk import listed


def recombine_walks(run: HybridRun) -> Iterator[None]:
    problem, until = run.problem, part_of_the_rest(run, tuning.RECOMBINE_SHARE)
    if problem.cover is None or seconds_until(run, until) <= 0 or run.top_gap() == 0:
        return
    table, wide, count = Table.of(problem, problem.cover), _widened(run), tuning.FIRST_WALKS
    while run.share < until and run.top_gap() > 0:
        wide.budget, began = run.ladder[0].budget, run.clock.elapsed
        ends = yield from _walk(run, wide, count)
        if not ends:
            return
        seconds = tuning.RECOMBINE_TIME * (run.clock.elapsed - began)
        best = run.best_items(wide.budget)
        votes = np.bincount(np.concatenate([best, *ends]), minlength=problem.n_items)[table.items]
        # Its bound holds only among these items, so it proves nothing.
        rest = yield from reduced(run, table.fixing(votes > len(ends), votes > 0), full=False)
        room, began = wide.budget - rest.spent, run.clock.elapsed
        if rest.matrix.nnz > tuning.HIGHS_ENTRIES:
            return
        if room >= 0 and len(rest.items):
            for outcome in most_covered(rest, room, np.isin(rest.items, best), seconds):
                if outcome is not None and outcome.chosen is not None:
                    offer(run, rest, outcome.chosen)
                yield
        # Each further walk makes HiGHS's table harder, so its time decides their number.
        used = run.clock.elapsed - began
        count = min(max(count + (used < seconds / 4) - (used > seconds), 1), tuning.MOST_WALKS)
        yield


def _walk(run: HybridRun, rung: Rung, count: int) -> Generator[None, None, list[np.ndarray]]:
    """Return where so many walks have ended, but for those that the effort was too short for."""
    ends = []
    for _ in range(count):
        share = tuning.RECOMBINED_SHARE / max(1 - run.share, 0.1)  # Of what is left.
        before = run.evaluations
        yield from walk_between(run, rung, rung, tuning.RECOMBINED_SWEEPS, share)
        if run.evaluations > before:
            ends.append(listed(run.walk.held))
    return ends


def _widened(run: HybridRun) -> Rung:
    """Return the top rung with more candidates."""
    top, offered = run.ladder[0], run.problem.offered
    if top.relaxation is None:
        return replace(top, rounded=None)
    worths = top.relaxation.profits[offered] / np.maximum(run.problem.prices[offered], 1e-30)
    count = tuning.WIDER * len(np.unique(top.candidates))
    more = offered[np.argsort(-worths, kind="stable")[:count]]
    return replace(top, candidates=np.append(top.candidates, more).astype(np.uint32), rounded=None)
