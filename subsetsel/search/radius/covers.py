"""One question: can an affordable subset cover all columns of a table?"""

import itertools
import math
from collections.abc import Generator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from subsetsel.model.abilities import Cover, Radii
from subsetsel.model.problem import Problem
from subsetsel.search.base import Clock
from subsetsel.search.bounds.exact import cheapest_cover
from subsetsel.search.cover.duals import cheapest_per_element, improve_duals
from subsetsel.search.cover.table import Table
from subsetsel.search.cover.weighting import FOUND, new_weighting, weigh
from subsetsel.search.hybrid import tuning
from subsetsel.search.hybrid.search import Hybrid


class Answer(NamedTuple):
    subset: np.ndarray | None = None  # With the forced items.
    least: float = 0  # No cover costs fewer ticks.
    work: float = 0.0


def find_cover(
    problem: Problem, matrix: Any, budget: int, start: np.ndarray, rng: np.ndarray, effort: float
) -> Generator[None, None, Answer]:
    """Bound the cost, weigh the elements, and hand a small table to HiGHS."""
    ones = np.ones(matrix.shape[1], dtype=np.int64)
    table = Table.of(problem, Cover(matrix.indptr, matrix.indices, ones, 1.0))
    room, work = budget - table.spent, 30.0 * matrix.nnz + tuning.COVER_WORK
    if table.total < len(ones):
        return Answer(None, math.inf, work)
    if not len(table.weights):
        return Answer(problem.include, table.spent, work)

    def answer(chosen: np.ndarray | None, bound: float) -> Answer:
        fits = chosen is not None and sum(table.prices[chosen].tolist()) <= room
        fits = fits and table.reached_by(chosen).all()  # type: ignore[arg-type, assignment]
        subset = np.union1d(problem.include, table.items[chosen]) if fits else None
        return Answer(subset, table.spent + math.ceil(max(bound, 0)), work)

    held, bound = np.isin(table.items, start), 0.0
    if table.matrix.nnz > tuning.TINY_COVER:
        ones = ones[: len(table.weights)]
        search = new_weighting(table, ones, ones, room, len(ones), len(ones))
        items = np.flatnonzero(held)
        items = items[np.cumsum(table.prices[items] * 1.0) <= 2.0 * room].astype(np.uint32)
        enough = work + effort * min(tuning.RADIUS_PATIENCE * table.matrix.nnz, tuning.WORK / 5)
        weigh.expect(enough)
        while work < enough and effort:
            work += weigh(search, items, rng, problem.grain, tuning.WEIGHING_CHUNK // 10, 2**40)
            if search.tally[FOUND]:
                return answer(search.best, 0)
            items = items[:0]
            yield
        if effort and table.matrix.nnz > tuning.HIGHS_ENTRIES:
            return answer(None, 0)
        for duals in itertools.islice(improve_duals(table), tuning.RADIUS_ROUNDS):
            work, bound = work + duals.work, duals.bound
            if bound > room or (duals.fractions.any() and duals.attained <= room):
                break
            yield
    if bound > room or table.matrix.nnz > tuning.HIGHS_ENTRIES * effort / 2:
        return answer(None, bound)
    held[cheapest_per_element(table, table.prices)[~table.reached_by(held)]] = True
    work += 1000 * table.matrix.nnz
    for outcome in cheapest_cover(table, held, math.inf, mip_max_nodes=tuning.RADIUS_NODES):
        if outcome is not None:
            return answer(outcome.chosen, max(bound, outcome.bound))
        yield
    return answer(None, bound)


def find_cover_by_hybrid(
    problem: Problem,
    radii: Radii,
    matrix: Any,
    budget: int,
    start: np.ndarray,
    seed: int,
    effort: float,
) -> Generator[None, None, Answer]:
    """A table knows neither a quota nor uncertain costs, so the whole hybrid searches it."""
    if not np.diff(matrix.tocsc().indptr).all():
        return Answer(None, math.inf)
    chain, count = (np.array([0, len(start)]), start.astype(np.uint32)), matrix.shape[1]
    covering = replace(problem, objective=radii.covering(matrix), target=count, warm_start=chain)
    evaluations = tuning.QUOTA_SWEEPS * (problem.n_items + tuning.EXTRA_CANDIDATES)
    search = Hybrid(
        covering.narrowed(budget), seed, Clock(None), evaluations * math.ceil(effort or 1)
    )
    for _ in search.run():
        if search.best_value(budget) >= count:
            break
        yield
    subset = search.favourite() if search.best_value(budget) >= count else None
    least = budget + 1 if search.bounds.at(budget) < count else 0
    return Answer(subset, least, search.work + search.evaluations * tuning.STEP_WORK)
