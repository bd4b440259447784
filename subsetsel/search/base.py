"""What all searches share: they work in short chunks, and have a front at any moment."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator

from subsetsel.front import ParetoFront
from subsetsel.problem import Problem
from subsetsel.search.population import as_front, first_population
from subsetsel.search.rng import new_rng

CHUNK_SECONDS = 0.02


class Clock:
    """Keeps a run's time limit, and sizes its chunks so that they end soon."""

    def __init__(self, limit: float | None) -> None:
        self.limit = math.inf if limit is None else limit
        self.started = time.perf_counter()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    @property
    def used(self) -> float:
        """The share of the time limit that has passed."""
        return self.elapsed / self.limit

    def chunks(self) -> Iterator[int]:
        """Yield numbers of steps, each from how long the caller took over the one before."""
        target = min(CHUNK_SECONDS, self.limit / 200)
        steps = 1
        while self.used < 1:
            before = time.perf_counter()
            yield steps
            seconds = max(time.perf_counter() - before, 1e-7)
            steps = max(1, int(steps * min(8, target / seconds)))


class Search(ABC):
    """One run on one problem."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem = problem
        self.rng = new_rng(seed)
        self.population = first_population(problem)
        self.evaluations = 0

    @abstractmethod
    def prepare(self) -> None:
        """Compile or load the kernels, which a time limit does not count."""

    @abstractmethod
    def run(self, clock: Clock) -> Iterator[float]:
        """Search, and yield the share of the work that is done after each chunk."""

    def front(self) -> ParetoFront:
        return as_front(self.population, self.problem)

    def notes(self) -> dict[str, int]:
        """Counts that help a selector to explain a poor run."""
        return {}
