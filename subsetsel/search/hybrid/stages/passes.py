"""The stages that anneal, in passes down the ladder.

At each rung a pass anneals, and then lets the cost slide to the rung above and back, which improves
the front between them. It ends with longer walks at the full budget. Each pass is twice as long as
the one before, so the search can stop at any time.
"""

import itertools
from collections.abc import Iterator

from subsetsel.search.hybrid import tuning
from subsetsel.search.hybrid.ahead import Ahead
from subsetsel.search.hybrid.annealing import walk_between
from subsetsel.search.hybrid.ladder import Rung
from subsetsel.search.hybrid.relax import needs_relaxing, relax, rounds
from subsetsel.search.hybrid.run import HybridRun


def first_passes(run: HybridRun) -> Iterator[None]:
    yield from _pass(run, 0)
    if run.work < tuning.REFINE_WORK * run.max_work:
        run.ladder = _refined(run)
    yield
    yield from _pass(run, 1)


def longer_passes(run: HybridRun) -> Iterator[None]:
    for number in itertools.count(2):
        yield
        yield from _pass(run, number)
        if run.top_gap() == 0 or (run.by_default and run.has_converged()):
            return


def _pass(run: HybridRun, number: int) -> Iterator[None]:
    top, sweeps = run.ladder[0], tuning.FIRST_SWEEPS * 2 ** min(number, tuning.MAX_DOUBLINGS)
    run.aim()
    jobs = [rounds(run, rung) if needs_relaxing(run, rung) else iter(()) for rung in run.ladder]
    with Ahead(jobs, run.n_cores if run.problem.compiled else 1) as ahead:
        for place, (above, rung) in enumerate(itertools.pairwise([top, *run.ladder])):
            if run.work > tuning.LADDER_WORK * run.max_work:
                break
            yield from relax(run, rung, ahead.steps(place))
            ahead.drop(place)
            yield from _around(run, rung, above, sweeps)
    for _ in range(tuning.TOP_WALKS):
        run.note_answer()
        if run.top_gap() > 0 and not (number > 1 and run.by_default and run.has_converged()):
            yield from walk_between(run, top, top, tuning.TOP_SWEEPS * sweeps, tuning.TOP_SHARE)
    run.note_answer()
    run.passes += 1


def _around(run: HybridRun, rung: Rung, above: Rung, sweeps: int) -> Iterator[None]:
    top = rung is run.ladder[0]
    if run.gap(rung.budget) > (0 if top else tuning.GOOD_ENOUGH):
        share = tuning.TOP_SHARE if top else tuning.RUNG_SHARE
        yield from walk_between(run, rung, rung, sweeps, share)
    between = above.budget - rung.budget > run.problem.grain
    for start, goal in ((rung, above), (above, rung)):
        if between and run.gap(rung.budget, above.budget) > tuning.GOOD_ENOUGH:
            yield from walk_between(run, start, goal, sweeps, tuning.SLIDE_SHARE)


def _refined(run: HybridRun) -> list[Rung]:
    """Add a rung wherever the gap is small at two neighbours, and not between them."""
    rungs, grain = run.ladder[:1], run.problem.grain
    for above, below in itertools.pairwise(run.ladder):
        ends = max(run.gap(above.budget), run.gap(below.budget))
        if (
            ends < tuning.REFINE_ENDS
            and run.gap(below.budget, above.budget) > tuning.REFINE_BETWEEN
        ):
            half = (above.budget - below.budget) // grain // 2 * grain
            rungs.append(Rung(below.budget + half, above.candidates))
        rungs.append(below)
    return rungs
