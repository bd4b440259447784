"""The true front of a monotone submodular objective, without trying every subset.

Items gain no more later than they do now. So a branch ends where its best gains together cannot
beat the front at the least that they would cost.
"""

from typing import NamedTuple

import numpy as np

from subsetsel._jit import inline, kernel
from subsetsel.model.problem import Problem
from subsetsel.model.ticks import EPSILON
from subsetsel.search.state.population import Population, count_within, value_to_beat
from subsetsel.search.state.walk import Walk, can_offer, offer, step


class Tree(NamedTuple):
    """The path of a depth-first search. The arrays have a row per depth."""

    items: np.ndarray  # What may be added. Those that are rated come first, by falling gain.
    gains: np.ndarray
    counts: np.ndarray  # Of the items. -1 at the root ends the search.
    rated: np.ndarray
    entered: np.ndarray
    cheapest: int  # The least that an item adds to the cost.
    margin: float  # The most that rounding takes from a sum of gains.


def new_tree(problem: Problem, items: np.ndarray) -> Tree:
    depth, step, highest = problem.max_size, problem.precision.step, problem.highest
    largest = max(abs(highest), abs(problem.value_of(problem.include)))
    whole = step >= 1 and step % 1 == 0 and depth * largest < 2**50
    counts, rated, entered = np.zeros((3, depth), dtype=np.int64)
    counts[0], rows = len(items), np.tile(items.astype(np.int64), (depth, 1))
    margin = 0.0 if whole else float(8 * depth**2 * EPSILON * largest)
    cheapest = int(problem.least_steps[items].min())
    return Tree(rows, np.zeros(rows.shape), counts, rated, entered, cheapest, margin)


@kernel
def explore(walk: Walk, population: Population, tree: Tree, most: int) -> int:
    """Go on for up to `most` evaluations, and return how many it took. The walk starts empty."""
    states, added, removed = walk.states, walk.flips[:1], walk.flips[:0]
    spent = 0
    while spent < most and tree.counts[0] >= 0 and can_offer(walk, population):
        depth, value = walk.held.size[0], states.objective.value(0)
        items, gains, place = tree.items[depth], tree.gains[depth], tree.rated[depth]
        if place < tree.counts[depth]:
            item = added[0] = items[place]
            cost, gain = states.cost.cost_after(0, added, removed), -np.inf
            if states.constraint.affords(cost):
                new_value = states.objective.value_after(0, added, removed, -np.inf)
                offer(walk, population, 1, cost, new_value)
                gain, spent = new_value - value, spent + 1
            while place > 0 and gains[place - 1] < gain:
                items[place], gains[place] = items[place - 1], gains[place - 1]
                place -= 1
            items[place], gains[place] = item, gain
            tree.rated[depth] += 1
            continue
        needed = _least_useful_gain(walk, population, tree, value)
        if needed < np.inf:
            first, count = tree.entered[depth], 0
            for place in range(first + 1, tree.counts[depth]):
                if gains[place] > needed:
                    tree.items[depth + 1, count] = items[place]
                    count += 1
            tree.counts[depth + 1], tree.rated[depth + 1], tree.entered[depth + 1] = count, 0, 0
            tree.entered[depth] += 1
            step(walk, items[first])
        elif depth > 0:
            step(walk, tree.items[depth - 1, tree.entered[depth - 1] - 1])
        else:
            tree.counts[0] = -1
    return spent


@inline
def _least_useful_gain(walk: Walk, population: Population, tree: Tree, value: float) -> float:
    """Return what an item must gain to be of use beside the next branch's; inf if none can be."""
    depth, needed = walk.held.size[0], np.inf
    first, cost, bound = tree.entered[depth], walk.states.cost.cost(0), value + tree.margin
    for place in range(first, min(tree.counts[depth], first + len(tree.counts) - depth)):
        cost += tree.cheapest
        if not walk.states.constraint.affords(cost):
            break
        if place > first:
            lacking = value_to_beat(population, count_within(population, cost, 0)) - bound
            if tree.gains[depth, place] > lacking:
                needed = min(needed, lacking)
        bound += tree.gains[depth, place]
    return max(needed, -tree.margin)
