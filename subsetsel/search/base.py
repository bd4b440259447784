"""What all searches share: they work in short chunks, and have a front at any moment."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator

from subsetsel.compiling import compile_seconds
from subsetsel.front import ParetoFront
from subsetsel.problem import Problem
from subsetsel.search.ceiling import Ceiling
from subsetsel.search.population import as_front, first_population
from subsetsel.search.rng import new_rng

CHUNK_SECONDS = 0.02
ENDLESS = 2**62


class Clock:
    """Keeps a run's time limit. It stands still while this thread waits for the compiler."""

    def __init__(self, limit: float | None) -> None:
        self.limit = math.inf if limit is None else limit
        self._started = time.perf_counter() - compile_seconds()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - compile_seconds() - self._started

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
        self._began = self.clock.elapsed
        return self._steps

    def end(self, steps: int) -> None:
        """Note how many steps the chunk really took."""
        self.rate = steps / max(self.clock.elapsed - self._began, 1e-7)
        self._steps = max(1, int(min(8 * self._steps, self.rate * self.target, self.most)))


class Search(ABC):
    """One run on one problem."""

    def __init__(self, problem: Problem, seed: int, clock: Clock) -> None:
        self.problem, self.clock = problem, clock
        self.rng = new_rng(seed)
        self.population = first_population(problem)
        self.ceiling = Ceiling(problem)
        self.evaluations = 0

    @abstractmethod
    def run(self) -> Iterator[float]:
        """Search, and yield the share of the work that is done after each chunk.

        The caller stops asking when the time is up.
        """

    def front(self) -> ParetoFront:
        return as_front(self.population, self.problem)

    def notes(self) -> dict[str, int]:
        """Counts that help a selector to explain a poor run."""
        return {}
