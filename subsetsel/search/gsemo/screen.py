"""Rejecting a child without its parent's state, which on a large input is dear to rebuild.

An item that no node holds can only be added. Under a submodular objective it then gains
no more than it does alone, and most children are dominated even if it gains all that.
"""

from typing import NamedTuple

import numpy as np

from subsetsel._jit import inline
from subsetsel.model.problem import Problem
from subsetsel.search.state.population import (
    Population,
    cost_at,
    count_within,
    value_at,
    value_to_beat,
)
from subsetsel.search.state.states import States


class Screen(NamedTuple):
    gains: np.ndarray  # Per item, alone. NaN until it is needed.
    held: np.ndarray  # Per item: whether a node holds it, or nothing is known about its gain.
    empty: int  # A state that always holds the empty set.
    steps: np.ndarray  # Per item: the least that it adds to a cost.
    mask: int  # 0 if all steps are equal, so that only the first takes up cache.


def new_screen(problem: Problem, population: Population, empty: int) -> Screen:
    n, steps = problem.n_items, problem.least_steps
    mask = 0 if steps.min() == steps.max() else 2**31 - 1
    screen = Screen(np.full(n, np.nan), np.ones(n, dtype=bool), empty, steps, mask)
    refresh(screen, problem, population)
    return screen


def refresh(screen: Screen, problem: Problem, population: Population) -> None:
    """Forget the items that only nodes held which are now gone."""
    if problem.compiled and problem.objective.submodular and problem.cost.has_prices:
        screen.held[:] = False
        screen.held[population.flips[: population.offsets[population.n_nodes[0]]]] = True


@inline
def note_held(screen: Screen, items: np.ndarray) -> None:
    for item in items:
        screen.held[item] = True


@inline
def is_hopeless(
    screen: Screen,
    states: States,
    population: Population,
    rank: int,
    flips: np.ndarray,
) -> bool:
    """Whether the child of the member at `rank` is certain to be over budget or dominated."""
    cost, most = cost_at(population, rank), value_at(population, rank)
    for position in range(len(flips)):
        item, alone = flips[position], flips[position : position + 1]
        if screen.held[item]:
            return False
        if np.isnan(screen.gains[item]):
            value = states.objective.value_after(screen.empty, alone, flips[:0], -np.inf)
            screen.gains[item] = value - states.objective.value(screen.empty)
        cost += screen.steps[item & screen.mask]
        most += screen.gains[item]
    rival = value_to_beat(population, count_within(population, cost, rank + 1))
    return not states.constraint.affords(cost) or rival > most + 1e-9 * abs(most)
