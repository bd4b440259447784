"""Asking the objective for relaxations at a rung: a tighter bound, and which items matter."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from subsetsel.model.problem import Problem
from subsetsel.search.bounds.branching import solve
from subsetsel.search.bounds.upper_bounds import LinearBound, linear_bound
from subsetsel.search.hybrid import tuning
from subsetsel.search.hybrid.ladder import Rung
from subsetsel.search.hybrid.run import HybridRun


class Round(NamedTuple):
    work: int
    bound: LinearBound | None = None  # It takes the place of this rung's last one.
    guided: Rung | None = None  # Comes last.


def relax(
    run: HybridRun, rung: Rung, steps: Iterable[Round | None] | None = None
) -> Iterator[None]:
    """Take in a rung's rounds, which by default are worked out here."""
    if not needs_relaxing(run, rung):
        return
    steps, first = rounds(run, rung) if steps is None else steps, True
    marks = {"relaxed": True, "relaxed_at": rung.budget}
    vars(rung).update(marks, relaxed_from=(value := float(run.best_value(rung.budget))))
    for step in steps:
        if step and step.bound:
            run.bounds.lower(step.bound, replace=not first)
            first = False
        if step and step.guided:
            vars(rung).update(vars(step.guided), **marks, relaxed_from=value)
        run.work += step.work if step else 0
        yield


def needs_relaxing(run: HybridRun, rung: Rung) -> bool:
    if not run.problem.cost.has_prices or (gap := run.gap(rung.budget)) == 0:
        return False
    if rung.relaxed and rung is run.ladder[0] and gap > tuning.NEAR:
        # A relaxation that started from a far worse subset took steps that were far too long.
        value = run.best_value(rung.budget)
        rest = max(run.bounds.at(rung.budget) - value, tuning.POOR_START * abs(value))
        return bool(value - rung.relaxed_from > rest)
    return not rung.relaxed


def rounds(run: HybridRun, rung: Rung) -> Iterator[Round]:
    """Return work that starts from the front as it is now, and that any thread may do later."""
    top, value = rung is run.ladder[0], float(run.best_value(rung.budget))
    tolerance, count, share = tuning.TOP_RELAXATION if top else tuning.LOWER_RELAXATION
    tolerance *= float(run.scale(value, rung.budget))
    start = run.best_items(rung.budget)
    return _rounds(
        run.problem, replace(rung), start, value, tolerance, count, share * run.max_work, top
    )


def _rounds(
    problem: Problem,
    rung: Rung,
    start: np.ndarray,
    value: float,
    tolerance: float,
    count: int,
    work_left: float,
    top: bool,
) -> Iterator[Round]:
    part, solution = problem.within(rung.budget), None
    for solution in itertools.islice(
        solve(problem.objective, part, start, value, tolerance), count + 1
    ):
        work = round(solution.latest.work) + tuning.RELAXATION_WORK * problem.n_items
        # Only the full budget's bound is worth having before its last round.
        now = top and solution.best is solution.latest
        yield Round(work, linear_bound(solution.best, problem, rung.budget) if now else None)
        if (work_left := work_left - work) < 0:
            break
    if solution is None:
        return
    rung.relaxation, rung.latest = (solution.best, solution.latest) if top else (None, None)
    if solution.latest.fractions is not None:
        rung.guide(part, solution.profits, solution.latest.fractions, solution.rate)
    yield Round(0, None if top else linear_bound(solution.best, problem, rung.budget), rung)
