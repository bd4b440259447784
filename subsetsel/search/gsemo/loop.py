"""GSEMO and Sliding Window GSEMO: Algorithms 1 and 2 of Neumann and Witt (2023), in one loop."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from subsetsel._jit import inline, kernel, routine, unsigned
from subsetsel.model.problem import Problem
from subsetsel.search.base import Clock, Pace, Search
from subsetsel.search.gsemo.mutation import MAX_FLIPS, Mutation, draw_flips, new_mutation
from subsetsel.search.gsemo.screen import Screen, is_hopeless, new_screen, note_held, refresh
from subsetsel.search.gsemo.window import (
    EMPTY,
    FIRST,
    LOWEST,
    SLID,
    WHOLE,
    Window,
    choose_parent,
    find_members,
    new_window,
    slide,
)
from subsetsel.search.state.pool import (
    NONE,
    Pool,
    lend,
    nearest_state,
    new_pool,
    renumber,
    take_back,
)
from subsetsel.search.state.population import (
    Population,
    cost_at,
    count_within,
    displaced_by,
    has_room,
    insert,
    is_dominated,
    member,
    new_node,
    value_to_beat,
)
from subsetsel.search.state.states import States, new_states, split


class Chunk(NamedTuple):
    """Steps to run. Under a time limit the window may be further on than the step count."""

    first: int
    last: int
    clock_time: float  # The window's time at the first step, by the clock.
    clock_rate: float  # How much that grows per step.


@kernel
def evolve(
    states: States,
    population: Population,
    pool: Pool,
    screen: Screen,
    window: Window,
    mutation: Mutation,
    rng: np.ndarray,
    chunk: Chunk,
) -> int:
    """Run the steps of `chunk`, or fewer if the population needs room. Return the next step."""
    for step in range(chunk.first, chunk.last):
        time = max(step + 1.0, chunk.clock_time + (step - chunk.first) * chunk.clock_rate)
        sliding = time <= window.t_max
        if sliding and time >= window.due[0]:
            _advance(window, population, pool, time)
        rank = choose_parent(population, window, sliding, rng)
        flips = mutation.flips[: draw_flips(mutation, rng)]
        if len(flips) == 0:
            continue
        parent = member(population, rank)
        if pool.state_of[parent] == NONE:
            if is_hopeless(screen, states, population, rank, flips):
                continue
            lend(pool, states, population, parent, nearest_state(pool, population, rank))
        state = unsigned(pool.state_of[parent])
        added, removed = split(states, state, flips)
        cost = states.cost.cost_after(state, added, removed)
        if not (
            states.constraint.affords(cost) and states.constraint.admits(state, added, removed)
        ):
            continue
        within = count_within(population, cost, rank + 1 + len(added) - len(removed))
        value = states.objective.value_after(
            state, added, removed, value_to_beat(population, within)
        )
        if not is_dominated(population, within, cost, value):
            population.spent[0] = step + 1 - chunk.first
            child = new_node(population, parent, flips, cost, value)
            note_held(screen, flips)
            _admit(population, pool, states, within, child, state)
            if sliding:
                find_members(window, population)
            if not has_room(population, MAX_FLIPS):
                return step + 1
    return chunk.last


@routine
def _advance(window: Window, population: Population, pool: Pool, time: float) -> None:
    """Slide the window, and take back the states of the members that it leaves behind."""
    lowest = window.edges[LOWEST]
    slide(window, time)
    find_members(window, population)
    rank = window.edges[FIRST] - 1
    while rank >= 0 and cost_at(population, rank) >= lowest:
        take_back(pool, member(population, rank))
        rank -= 1


@inline
def _admit(
    population: Population, pool: Pool, states: States, within: int, child: int, source: int
) -> None:
    first, last = displaced_by(population, within, child)
    for rank in range(last - 1, first - 1, -1):
        take_back(pool, member(population, rank))
    insert(population, child, first, last)
    if pool.n_spare[0] > 0:
        lend(pool, states, population, child, source)


@dataclass(frozen=True)
class Settings:
    max_evaluations: int
    plus: bool
    t_max: int = 0
    width: float | None = 1.0  # None takes it from the costs.
    below: bool = False


class Evolution(Search):
    def __init__(self, problem: Problem, seed: int, clock: Clock, settings: Settings) -> None:
        super().__init__(problem, seed, clock)
        self.max_evaluations = settings.max_evaluations if len(problem.free) else 0
        self.mutation = new_mutation(problem.free, plus=settings.plus)
        self.window = new_window(problem, settings.t_max, settings.width, settings.below)
        self.compact()
        self.pool = new_pool(problem, self.population)
        self.states = new_states(problem, len(self.pool.spare) + 1)
        self.screen = new_screen(problem, self.population, len(self.pool.spare))

    def run(self) -> Iterator[float]:
        clock, pace, t_max = self.clock, Pace(self.clock, self.problem), self.window.t_max
        reached = 0.0
        while (first := self.evaluations) < self.max_evaluations:
            steps = min(pace.begin(), self.max_evaluations - first)
            # After a pause the window catches up with the clock over a chunk, and never jumps.
            expected = clock.used + (steps / pace.rate / clock.limit if pace.rate else 0)
            start, reached = reached, max(reached, min(expected, 1.0) * t_max)
            self._evolve(Chunk(first, first + steps, start, (reached - start) / steps))
            pace.end(self.evaluations - first)
            yield max(self.evaluations / self.max_evaluations, clock.used)

    def _evolve(self, chunk: Chunk) -> None:
        # A window that the clock drives ahead must not leave the population behind for good.
        window = self.window._replace(below=self.window.below or chunk.clock_time > chunk.last)
        arrays = (self.states, self.population, self.pool, self.screen, window, self.mutation)
        self.evaluations = int(evolve(*arrays, self.rng, chunk))
        self.population.spent[0] = self.evaluations - chunk.first
        self.note_nodes()
        if not has_room(larger := self.population, MAX_FLIPS):
            self.compact()
            self.pool = renumber(self.pool, larger, self.population)
            refresh(self.screen, self.problem, self.population)

    def notes(self) -> dict[str, int]:
        tally = self.window.tally.tolist()
        return {"slid": tally[SLID], "empty": tally[EMPTY], "whole": tally[WHOLE]}
