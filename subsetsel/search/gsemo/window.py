"""Parent choice: the sliding window of Algorithm 3, of which GSEMO is the case t_max = 0."""

import math
from typing import NamedTuple

import numpy as np

from subsetsel._jit import inline, routine
from subsetsel._jit.rng import random_below
from subsetsel.model.problem import Problem
from subsetsel.search.state.population import Population, count_within

# Entries of Window.edges: the costs in the window, and the ranks that have those costs.
LOWEST, HIGHEST, FIRST, LAST = range(4)
# Entries of Window.tally: steps that used the window, found it empty, found all members in it.
SLID, EMPTY, WHOLE = range(3)
SAMPLE = 64  # Items that a cost function is asked about, for a width.


class Window(NamedTuple):
    t_max: float
    start: float  # The centre at time 0, in widths.
    span: float  # How far the centre moves until t_max, in widths.
    width: float  # In ticks.
    leeway: float  # Relatively, how far outside an edge a cost still counts as on it.
    below: bool  # An empty window gives the best member below it, not a random one.
    due: np.ndarray  # The edges hold at least until this time.
    edges: np.ndarray
    tally: np.ndarray


def typical_ticks(problem: Problem) -> float:
    """Return the median of what the affordable items that are not free of charge add in cost."""
    cost, start = problem.cost, problem.start
    if cost.prices is None:
        items = np.setdiff1d(problem.free, start)
        larger = (np.union1d(start, [item]) for item in items[:: len(items) // SAMPLE + 1])
        added = np.array([cost.ticks(subset) - problem.start_cost for subset in larger])
    else:
        added = cost.prices[problem.free]
    added = np.sort(added[(added > 0) & (added <= problem.spendable)])
    return float(added[(len(added) - 1) // 2] if len(added) else max(cost.limit, 1))


def new_window(problem: Problem, t_max: float, width: float | None, below: bool) -> Window:
    """Without a `width` it is a typical item's cost, and the unit of cost does not matter."""
    scale, leeway = problem.cost.scale, 1e-15
    base = problem.start_cost / scale
    if width is None:
        ticks, leeway = typical_ticks(problem), 1e-9
        # The last digits depend on the unit, and would decide the steps that fall on an edge.
        start, span = (
            float(f"{amount / (ticks / scale):.9g}")
            for amount in (base, problem.cost.budget - base)
        )
    else:
        ticks, start, span = width * scale, base / width, (problem.cost.budget - base) / width
    return Window(
        t_max=float(t_max),
        start=start,
        span=span,
        width=ticks,
        leeway=leeway,
        below=below,
        due=np.zeros(1),
        edges=np.zeros(4, dtype=np.int64),
        tally=np.zeros(3, dtype=np.int64),
    )


@inline
def slide(window: Window, time: float) -> None:
    centre = window.start + window.span * time / window.t_max
    floor, ceiling = np.floor(centre), np.ceil(centre)
    if window.span > 0:
        window.due[0] = (ceiling * (1 - 1e-12) - window.start) / window.span * window.t_max
    # The factors keep a cost that lies on an edge inside, however the product rounds.
    window.edges[LOWEST] = math.ceil(min(floor * window.width * (1 - window.leeway), 1e18))
    window.edges[HIGHEST] = math.floor(min(ceiling * window.width * (1 + window.leeway), 1e18))


@routine
def find_members(window: Window, population: Population) -> None:
    """Bring the window's ranks up to date, after it or the population has changed."""
    edges = window.edges
    edges[FIRST] = count_within(population, edges[LOWEST] - 1, edges[FIRST])
    edges[LAST] = count_within(population, edges[HIGHEST], edges[LAST])


@inline
def choose_parent(population: Population, window: Window, sliding: bool, rng: np.ndarray) -> int:
    """Return the rank of the member to mutate."""
    first, count = 0, population.size[0]
    if sliding:
        inside = window.edges[LAST] - window.edges[FIRST]
        window.tally[SLID] += 1
        window.tally[WHOLE] += inside == count
        if inside > 0:
            first, count = window.edges[FIRST], inside
        else:
            window.tally[EMPTY] += 1
            if window.below:
                first, count = max(window.edges[FIRST] - 1, 0), 1
    return first + random_below(rng, count)
