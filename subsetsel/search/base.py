"""What all searches share: they work in short chunks, and have a front at any moment."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from subsetsel._jit import compile_seconds, python_seconds
from subsetsel._jit.rng import new_rng
from subsetsel._utils.protocols import follows
from subsetsel.model.front import ParetoFront
from subsetsel.model.problem import Problem
from subsetsel.model.stand_in import StandIn
from subsetsel.search.bounds.upper_bounds import UpperBounds
from subsetsel.search.state.history import VALUE, rising, thinned
from subsetsel.search.state.item_set import new_item_set
from subsetsel.search.state.population import (
    as_chain,
    as_front,
    cheapest_worth,
    compact,
    first_population,
    members,
    true_values,
)
from subsetsel.search.state.replay import replay
from subsetsel.search.state.walk import (
    Walk,
    can_offer,
    drop_idle,
    go_to,
    jump,
    listed,
    measure_from,
    new_walk,
    offer_here,
)

CHUNK_SECONDS = 0.02
ENDLESS = 2**62
MOST_CORRECTED = 100  # Improvements of one population whose true values are computed afresh.


class Clock:
    """Keeps a run's time limit. It stands still while this thread does without machine code."""

    def __init__(self, limit: float | None) -> None:
        self.limit = math.inf if limit is None else limit
        self._started = time.perf_counter() - compile_seconds() - python_seconds()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - compile_seconds() - python_seconds() - self._started

    @property
    def used(self) -> float:
        """The share of the time limit that has passed."""
        return self.elapsed / self.limit


class Pace:
    """Sizes the chunks of one loop so that each ends soon."""

    def __init__(self, clock: Clock, problem: Problem) -> None:
        self.clock = clock
        self.target = min(CHUNK_SECONDS, clock.limit / 200)
        # A Python objective answers some steps from memory, so its past speed promises little.
        self.most = ENDLESS if problem.compiled else 32
        self.rate = 0.0  # Steps per second in the last chunk.
        self._steps, self._began = 1, 0.0

    def begin(self) -> int:
        """Return the number of steps for the chunk that starts now."""
        self._began = self._now()
        return self._steps

    def end(self, steps: int) -> None:
        """Note how many steps the chunk really took."""
        self.rate = steps / max(self._now() - self._began, 1e-7)
        self._steps = max(1, int(min(8 * self._steps, self.rate * self.target, self.most)))

    def _now(self) -> float:
        return self.clock.elapsed + python_seconds()


class Run(ABC):
    """One run on one problem, as a selector sees it."""

    max_evaluations = ENDLESS
    is_hard = False  # Whether an earlier search's restarts have disagreed.

    def __init__(self, problem: Problem, clock: Clock) -> None:
        self.problem, self.clock = problem, clock
        self.bounds = UpperBounds(problem)
        self.evaluations = 0
        self.improvements: list[tuple[int, float, float]] = []

    def note_best(self, evaluations: int, value: float, subset: np.ndarray | None = None) -> None:
        """Record an affordable value, found at that evaluation, if it is the best so far.

        With its `subset` it is a rating, which may hold a penalty.
        """
        problem = self.problem
        if subset is not None and follows(problem.objective, StandIn):
            chain = np.array([0, len(subset)]), subset, np.array([value])
            value = float(problem.objective.true_values(*chain)[0])
        elif subset is not None and value < problem.traits.worst:
            return
        if value > (self.improvements[-1][2] if self.improvements else -math.inf):
            self.improvements.append((evaluations, self.clock.elapsed, value))

    def history(self) -> np.ndarray:
        """Return the improvements so far, as rows of evaluations, seconds and value."""
        return rising(np.array(self.improvements, dtype=float).reshape(-1, 3))

    @abstractmethod
    def run(self) -> Iterator[float]:
        """Search, and yield the share of the work that is done after each chunk.

        The caller stops asking when the time is up.
        """

    def finish(self) -> None:  # noqa: B027
        """Tidy the result, after the search has ended or its time is up."""

    @abstractmethod
    def front(self) -> ParetoFront: ...

    @abstractmethod
    def favourite(self) -> np.ndarray:
        """Return the subset that the search rates highest, or the cheapest at the target."""

    def notes(self) -> dict[str, int]:
        """Counts that help a selector to explain a poor run."""
        return {}


class Search(Run):
    """A run that asks an oracle about one move at a time, and can be compiled."""

    def __init__(self, problem: Problem, seed: int, clock: Clock) -> None:
        super().__init__(problem, clock)
        self.rng = new_rng(seed)
        self.population = first_population(problem)
        self._rows = [np.zeros((0, 3))]  # The improvements among the nodes of earlier populations.
        self._recent = [np.zeros((0, 4))]  # Those of this one: the oracle's value, and the node.
        self._n_noted, self._highest = 1, -math.inf
        self._noted_at = 0, clock.elapsed
        self.note_nodes()
        self._warm_up()

    def front(self) -> ParetoFront:
        return as_front(self.population, self.problem)

    def favourite(self) -> np.ndarray:
        nodes, rank = members(self.population), cheapest_worth(self.population, self.problem.enough)
        node = nodes[[-1 if rank is None else rank]]
        return np.sort(as_chain(self.population, node, self.problem.n_items).flips).astype(np.intp)

    def history(self) -> np.ndarray:
        self.note_nodes()
        rows = np.concatenate([*self._rows, self._recent_rows(), super().history()])
        return rising(rows[np.argsort(rows[:, 0], kind="stable")])

    def note_nodes(self) -> None:
        """Record the improvements among the new nodes, once `evaluations` counts their chunk."""
        population, first = self.population, self._n_noted
        (before, began), now = self._noted_at, self.clock.elapsed
        last, spent = int(population.n_nodes[0]), int(population.spent[0])
        if len(nodes := first + (population.values[first:last] > self._highest).nonzero()[0]):
            best = np.maximum.accumulate(np.append(self._highest, population.values[nodes]))
            nodes = nodes[best[1:] > best[:-1]]
            # A chunk that was interrupted is not counted.
            start = max(self.evaluations - spent, before)
            evaluations = start + population.born[nodes]
            left = (start + spent - evaluations) / max(start + spent - before, 1)
            rows = evaluations, now - left * (now - began), population.values[nodes], nodes
            self._recent.append(np.column_stack(rows))
            self._highest = best[-1]
        self._n_noted, self._noted_at, population.spent[0] = last, (self.evaluations, now), 0

    def _recent_rows(self) -> np.ndarray:
        """Return this population's improvements, with true values."""
        problem, rows = self.problem, np.concatenate(self._recent)
        doubtful = np.abs(rows[:, VALUE]) < problem.precision.sharp
        doubtful |= follows(problem.objective, StandIn) | (rows[:, VALUE] < problem.traits.worst)
        if doubtful.any():
            kept = thinned(np.flatnonzero(doubtful), MOST_CORRECTED)
            chain = as_chain(self.population, rows[kept, -1].astype(np.uint32), problem.n_items)
            rows[kept, VALUE], doubtful[kept] = true_values(chain, problem), False
        return rows[~doubtful, :-1]

    def compact(self) -> None:
        """Forget the nodes that are no members."""
        self.note_nodes()
        self._rows.append(self._recent_rows())
        smaller = compact(self.population, self.problem.n_items)
        self._recent = [np.zeros((0, 4))]
        self.population, self._n_noted = smaller, int(smaller.n_nodes[0])

    @cached_property
    def walk(self) -> Walk:
        return new_walk(self.problem)

    def _warm_up(self) -> None:
        """Offer the subsets of the warm start, whatever the time limit: none may be lost."""
        if self.problem.warm_start is None:
            return
        offsets, flips = self.problem.warm_start
        self.move_to(np.empty(0, dtype=np.intp))
        owed, pace, done = new_item_set(self.problem.n_items), Pace(self.clock, self.problem), 0
        prices = self.problem.cost.prices
        chain = offsets, flips, np.zeros(self.problem.n_items) if prices is None else prices * 1.0
        while done < len(offsets) - 1:
            self.make_room()
            last = min(done + pace.begin(), len(offsets) - 1)
            reached = int(replay(self.walk, self.population, *chain, owed, done, last))
            pace.end(reached - done)
            done = reached
        self.make_room()

    def move_to(self, items: np.ndarray) -> None:
        """Make the walk hold these free items and the forced ones, and offer that subset."""
        goal = np.zeros(self.problem.n_items, dtype=bool)
        goal[items] = goal[self.problem.include] = True
        here = np.unpackbits(self.walk.states.chosen[0], count=len(goal), bitorder="little")
        jump(self.walk, np.flatnonzero(here != goal).astype(np.uint32))
        self.make_room()
        offer_here(self.walk, self.population)
        self.note_nodes()

    def value(self) -> float:
        return float(self.walk.states.objective.value(0))

    def cost(self) -> int:
        return int(self.walk.states.cost.cost(0))

    def is_saturated(self) -> bool:
        """Whether the best subset is known to be worth as much as all items together."""
        problem, best = self.problem, self.population.values[members(self.population)[-1]]
        return problem.may_saturate and best >= problem.highest

    def drop_idle(self) -> None:
        """Take from the best subset the items that add nothing, the dearest first."""
        go_to(self.walk, self.population, members(self.population)[-1].item())
        held = np.sort(listed(self.walk.held))
        self.make_room()
        dearest_first = np.argsort(-self.problem.prices[held], kind="stable")
        drop_idle(self.walk, self.population, held[dearest_first])

    def make_room(self) -> None:
        """Call it after each chunk, when `evaluations` is up to date."""
        self.note_nodes()
        if not can_offer(self.walk, self.population):
            measure_from(self.walk, self.population, 0)
            self.compact()
