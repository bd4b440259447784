"""Bounds for a search by batches: relaxations, branching, and trying every subset."""

import itertools
from collections.abc import Generator, Iterator

import numpy as np

from subsetsel.model.abilities import oracle_value
from subsetsel.model.front import undominated
from subsetsel.model.problem import Problem
from subsetsel.model.relaxation import Relaxation
from subsetsel.model.subproblem import Subproblem
from subsetsel.search.batch.climbing import descend, grow
from subsetsel.search.batch.greedy import BatchGreedy
from subsetsel.search.bounds.branching import branch, solve
from subsetsel.search.bounds.enumeration import count_subsets
from subsetsel.search.bounds.upper_bounds import linear_bound
from subsetsel.search.hybrid import tuning


def bound_at(
    run: BatchGreedy, budget: int, rounds: int
) -> Generator[None, None, Relaxation | None]:
    """Add the objective's bound at a budget, and now and then climb from its rounded solution."""
    problem, here, part = run.problem, run.here, run.problem.within(budget)
    here.jump_to_best(budget)
    value, start = here.value, np.setdiff1d(here.subset, problem.include)
    tolerance, latest, gaps = tuning.TOP_RELAXATION[0] * abs(value), None, list[float]()
    for solution in itertools.islice(
        solve(problem.objective, part, start, value, tolerance), rounds + 1
    ):
        if solution.best is (latest := solution.latest) or not gaps:
            run.bounds.lower(linear_bound(solution.best, problem, budget), replace=bool(gaps))
        here.work += latest.work
        gaps.append(run.gap(budget))
        yield
        if len(gaps) % tuning.ROUNDING_EVERY == 0 or len(gaps) > rounds:
            yield from _climb_from(run, part, latest, budget)
        stalled = len(gaps) > 2 * tuning.ROUNDING_EVERY and gaps[-1] > 0.9 * gaps[-5]
        if run.is_closed(budget) or stalled:
            break
    if latest is not None and len(gaps) % tuning.ROUNDING_EVERY and len(gaps) <= rounds:
        yield from _climb_from(run, part, latest, budget)
    here.jump_to_best(budget)
    if latest is not None and here.value - value > run.bounds.at(
        budget
    ) - here.value > tuning.NEAR * abs(here.value):
        # It started from a far worse subset, and so took steps that were far too long.
        return (yield from bound_at(run, budget, rounds))
    return None if latest is None or latest.fractions is None else latest


def _climb_from(
    run: BatchGreedy, part: Subproblem, relaxation: Relaxation, budget: int
) -> Iterator[None]:
    if (fractions := relaxation.fractions) is None or run.is_closed(budget):
        return
    here, rounded = run.here, part.rounded(fractions)
    rounded = rounded[np.argsort(-fractions[rounded], kind="stable")]
    if run.try_out(rounded[np.cumsum(part.prices[rounded]) <= part.budget]):
        likely = here.offered[fractions[here.offered] > 0]
        for _ in grow(here, likely, budget, run.gains):
            yield
        yield from descend(here, likely, budget, np.random.default_rng(0))


def split_at(run: BatchGreedy, budget: int, root: Relaxation) -> Iterator[None]:
    problem, bound = run.problem, float(run.bounds.at(budget))
    run.here.jump_to_best(budget)
    value = oracle_value(problem.objective, run.here.subset)
    # Where moves are checked one by one, no later search will branch. So a wide gap gets more.
    is_wide = run.here.checks and bound - value > tuning.WIDE_GAP * abs(bound)
    left = tuning.BRANCH_WORK / (3 if is_wide else 25)
    margins = run.bounds.step, tuning.BRANCH_TOLERANCE * abs(bound)
    for lower, work in branch(
        problem.objective, problem.within(budget), bound, root, value, *margins
    ):
        run.bounds.cap(budget, lower)
        yield
        if (left := left - work - tuning.SUBPROBLEM_WORK) < 0:
            return


def count_batches(problem: Problem) -> tuple[float, float]:
    """Return how many batches it takes to try all subsets, and how many subsets those are."""
    n, size = len(problem.offered), problem.max_size
    return 1 + count_subsets(n, size - 1, 1e9), count_subsets(n, size, 1e9)


def try_all(run: BatchGreedy) -> Iterator[None]:
    """Rate every subset. Those that rounding could put on the front are then valued exactly."""
    problem, here, limits = run.problem, run.here, run.problem.limits
    heads, parts, stack = (
        list[np.ndarray](),
        [],
        [(problem.include, problem.base_cost, here.offered)],
    )
    here.exact_additions = True
    while stack:
        head, cost, items = stack.pop()
        if not len(items := items[here.prices[items] <= problem.cost.limit - cost]):
            continue
        here.subset, costs = head, cost + here.prices[items]
        values, admitted = here.rate_additions(items), np.ones(len(items), dtype=bool)
        if limits is not None:
            counts = limits.counts(head) + (
                limits.groups[items, None] == np.arange(len(limits.low))
            )
            admitted = ((limits.low <= counts) & (counts <= limits.high)).all(axis=1)
        rated = np.full(len(items), len(heads)), items, costs, values
        parts.append([each[admitted] for each in rated])
        heads.append(head)
        if len(head) + 1 < problem.max_size + len(problem.include):
            for place, item in reversed([*enumerate(items[:-1].tolist())]):  # Ties go to the first.
                stack.append((np.sort(np.append(head, item)), costs[place], items[place + 1 :]))
        yield
    owners, items, costs, values = map(np.concatenate, zip(*parts, strict=True))
    finite = np.abs(values[values > -np.inf])
    margin, best = 2 * run.margin(finite.max(initial=0)), undominated(costs, values)
    rivals = np.append(-np.inf, values[best])[np.searchsorted(costs[best], costs, side="right")]
    close = np.flatnonzero((values >= rivals - margin) & (values > -np.inf))
    exact = len(close) <= len(best) + tuning.EXACT_VALUES
    chosen = close if exact else best
    subsets = [problem.start, *(np.sort(np.append(heads[owners[i]], items[i])) for i in chosen)]
    costs = np.append(problem.start_cost, costs[chosen])
    values = np.array([oracle_value(problem.objective, subset) for subset in subsets])
    best = undominated(costs, values)
    here.passed.replace(costs[best], values[best], [subsets[rank] for rank in best])
    here.jump_to_best(problem.cost.limit)
    if run.bounds.at(problem.cost.limit) < np.inf and len(best):
        run.bounds.settle(costs[best], values[best], margin=0.0 if exact else 2 * margin)
