"""Simulated annealing with additions, removals and swaps, around a cost that it aims at.

The walk may go over its aim. Cost is charged at a rate that rises while it is over and falls
while it is under, plus a spring: an augmented Lagrangian. Whatever it evaluates within the real
budget is offered to the population, so one walk improves a stretch of the front.
"""

import math
from typing import NamedTuple

import numpy as np

from subsetsel._jit import inline, kernel, widen
from subsetsel._jit.rng import random, random_below
from subsetsel.model.oracle import has_bit
from subsetsel.model.ticks import MAX_TICKS
from subsetsel.search.hybrid.tuning import BLIND, QUENCH_FROM, REDRAWS, SWAP_FULL, SWAP_ROOMY
from subsetsel.search.state.population import Population
from subsetsel.search.state.walk import Walk, can_offer, consider, step

NOBODY = -1
FARTHEST = 40 * MAX_TICKS  # A walk goes no higher in cost, so that the sum cannot overflow.


class Schedule(NamedTuple):
    length: int
    first_aim: float  # In ticks. The aim moves evenly to `last_aim`.
    last_aim: float
    hot: float  # The temperature falls geometrically to `cold`.
    cold: float
    quench: float  # Near the end it falls by this factor more.
    stiffness: float  # The spring goes by this if the temperature is lower.
    slack: float  # At this many ticks from its aim, the spring charges half a temperature.
    candidates: np.ndarray  # The items that moves are drawn from.
    rate: np.ndarray  # The charge per tick; it carries over between chunks.
    partners: np.ndarray  # Scratch for the oracle's `swaps`.
    values: np.ndarray


@kernel
def anneal(
    walk: Walk, population: Population, plan: Schedule, rng: np.ndarray, first: int, last: int
) -> int:
    """Run the steps from `first` up to `last`, or until room is needed. Return the next step."""
    states, flips = walk.states, walk.flips
    value, cost = states.objective.value(0), states.cost.cost(0)
    for now in range(first, last):
        if not can_offer(walk, population):
            return now
        population.spent[0] += 1
        if now == first or now % 64 == 0:
            progress = now // 64 * 64 / plan.length
            temperature = plan.hot * (plan.cold / plan.hot) ** progress
            temperature *= plan.quench ** max((progress - QUENCH_FROM) / (1 - QUENCH_FROM), 0.0)
            aim = plan.first_aim + progress * (plan.last_aim - plan.first_aim)
            spring = max(temperature, plan.stiffness) / (plan.slack * plan.slack)
        rate = plan.rate[0]
        pull = min(max(cost - aim, -plan.slack), plan.slack)
        plan.rate[0] = max(rate + spring * pull / len(plan.candidates), 0.0)

        item = flips[0] = plan.candidates[random_below(rng, len(plan.candidates))]
        n_added, n_flips, new_value = 1 - widen(has_bit(states.chosen, 0, item)), 1, math.nan
        if n_added and walk.held.size[0] >= walk.capacity:
            n_added, flips[0] = 0, walk.held.items[random_below(rng, walk.capacity)]
        if n_added:
            partner, n_swaps = NOBODY, 0
            if random(rng) >= BLIND:
                n_swaps = states.objective.swaps(0, item, plan.partners, plan.values)
            if n_swaps:
                best = _best_swap(walk, plan, n_swaps, aim, rate, spring)
                partner, new_value = plan.partners[best], plan.values[best]
            elif walk.held.size[0] and random(rng) < (
                SWAP_FULL if cost + plan.slack > aim else SWAP_ROOMY
            ):
                partner = widen(walk.held.items[random_below(rng, walk.held.size[0])])
            if partner != NOBODY:
                flips[1], n_flips = partner, 2
        if not states.constraint.admits(0, flips[:n_added], flips[n_added:n_flips]):
            if not (n_added and _draw_admitted_partner(walk, rng)):
                continue
            n_flips, new_value = 2, math.nan
        added, removed = flips[:n_added], flips[n_added:n_flips]
        new_cost = states.cost.cost_after(0, added, removed)
        if math.isnan(new_value):
            new_value = states.objective.value_after(0, added, removed, -np.inf)
        consider(walk, population, n_flips, new_cost, new_value)

        change = new_value - value if value > -np.inf else np.inf
        change -= _charge(new_cost - aim, rate, spring) - _charge(cost - aim, rate, spring)
        if new_cost <= FARTHEST and _accepts(change / temperature, rng):
            for position in range(n_flips - 1, -1, -1):
                step(walk, flips[position])
            value, cost = states.objective.value(0), new_cost
    return last


@inline
def _draw_admitted_partner(walk: Walk, rng: np.ndarray) -> bool:
    """Look for a chosen item that `walk.flips[0]` may replace, and put it in `walk.flips[1]`."""
    for _ in range(REDRAWS if walk.held.size[0] else 0):
        walk.flips[1] = walk.held.items[random_below(rng, walk.held.size[0])]
        if walk.states.constraint.admits(0, walk.flips[:1], walk.flips[1:2]):
            return True
    return False


@inline
def _accepts(change: float, rng: np.ndarray) -> bool:
    """Metropolis's rule, for a change in temperatures."""
    return change >= 0 or (change > -20 and random(rng) < math.exp(change))


@inline
def _charge(excess: float, rate: float, spring: float) -> float:
    excess = max(excess, -rate / spring)
    return excess * (rate + 0.5 * spring * excess)


@inline
def _best_swap(
    walk: Walk, plan: Schedule, n_swaps: int, aim: float, rate: float, spring: float
) -> int:
    """Return which of the oracle's swaps for `walk.flips[0]` is best after the charge."""
    best, best_worth = 0, -np.inf
    for option in range(n_swaps):
        partner, n_flips = plan.partners[option], 1
        if partner != NOBODY:
            if not walk.is_free[partner]:
                continue
            walk.flips[1], n_flips = partner, 2
        added, removed = walk.flips[:1], walk.flips[1:n_flips]
        cost = walk.states.cost.cost_after(0, added, removed)
        worth = plan.values[option] - _charge(cost - aim, rate, spring)
        if worth > best_worth and walk.states.constraint.admits(0, added, removed):
            best, best_worth = option, worth
    return best


@kernel
def losses(walk: Walk, items: np.ndarray, values: np.ndarray, costs: np.ndarray) -> None:
    """Write how much value and cost would go with each of some chosen items."""
    states, removed = walk.states, walk.flips[:1]
    value, cost = states.objective.value(0), states.cost.cost(0)
    for position in range(len(items)):
        removed[0] = items[position]
        values[position] = value - states.objective.value_after(0, removed[:0], removed, -np.inf)
        costs[position] = cost - states.cost.cost_after(0, removed[:0], removed)
