"""What the stages for covers share: their effort, and weighting on a table."""

import math
from collections.abc import Generator, Iterator

import numpy as np

from subsetsel.search.cover.table import Table, reduce
from subsetsel.search.cover.weighting import FOUND, LIMIT, STEP, Weighting, weigh
from subsetsel.search.hybrid import tuning
from subsetsel.search.hybrid.run import HybridRun


def part_of_the_rest(run: HybridRun, part: float) -> float:
    """Return the `run.share` at which so much of the effort that is left will be spent."""
    return run.share + part * (1 - run.share)


def seconds_until(run: HybridRun, share: float) -> float:
    """Return the time that HiGHS may take: none without a time limit, where runs must repeat."""
    return 0.0 if run.clock.limit == math.inf else share * run.clock.limit - run.clock.elapsed


def reduced(run: HybridRun, table: Table, *, full: bool) -> Generator[None, None, Table]:
    steps = reduce(table, full=full)
    while True:
        try:
            run.work += next(steps)
        except StopIteration as end:
            return end.value
        yield


def offer(run: HybridRun, table: Table, chosen: np.ndarray) -> None:
    items = np.append(table.taken, table.items[chosen])
    cost = table.spent + sum(table.prices[chosen].tolist())
    if cost <= run.problem.cost.limit and len(items) <= run.walk.capacity:
        run.move_to(items)


def weigh_until(
    run: HybridRun,
    table: Table,
    search: Weighting,
    start: np.ndarray,
    until: float,
    patience: float,
    floor: int = 0,
) -> Iterator[None]:
    """Search until `run.share` is `until`, `patience` work has found nothing, or `floor` is met.

    Its chunks are fixed amounts of work, so that their ends do not show in the result.
    """
    tally, items, idle = search.tally, np.flatnonzero(start).astype(np.uint32), 0
    chunk = tuning.WEIGHING_CHUNK + 10 * run.problem.n_items
    weigh.expect(min(patience, run.max_work))
    while run.share < until and idle < patience and tally[LIMIT] >= floor:
        found, steps, left = tally[FOUND], int(tally[STEP]), run.max_evaluations - run.evaluations
        work = int(weigh(search, items, run.rng, run.problem.grain, chunk, left))
        items, idle = items[:0], 0 if tally[FOUND] > found else idle + work
        run.work += work
        run.evaluations += int(tally[STEP]) - steps
        if tally[FOUND] > found:
            offer(run, table, search.best)
        yield
